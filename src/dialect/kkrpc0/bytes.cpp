#include "dialect/kkrpc0/bytes.hpp"

#include "core/rewrite.hpp"
#include "core/rich.hpp"
#include "core/text.hpp"

namespace rpcgate::dialect::kkrpc0 {
namespace {

Rewritten revive(const Value& wire) {
  const auto [type, data] = wire.pick("type", "data");
  if (!type.equals("Uint8Array") || !data.is(Kind::array)) return rewrite_children(wire, revive);
  std::string raw;
  for (const Value& item : data.items()) {
    const std::int64_t byte = item.as_integer().value_or(-1);
    if (byte < 0 || byte > 255) return std::nullopt;
    raw += static_cast<char>(byte);
  }
  return rich::bytes(raw);
}

Rewritten spell(const Value& value) {
  if (value.is_slice()) return std::nullopt;
  if (!value.rich() || value.rich()->type != Rich::Type::bytes) return rewrite_children(value, spell);
  std::string json = R"({"type":"Uint8Array","data":[)";
  for (const char byte : rich::raw_bytes(*value.rich()))
    json += concat(json.back() == '[' ? "" : ",", unsigned{static_cast<unsigned char>(byte)});
  return Value::from_json(json + "]}");
}

}  // namespace

Value revive_bytes(const Value& wire) {
  return may_mention(wire, "Uint") ? revive(wire).value_or(wire) : wire;
}

Value spell_bytes(const Value& value) { return spell(value).value_or(value); }

}  // namespace rpcgate::dialect::kkrpc0
