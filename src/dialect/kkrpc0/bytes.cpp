#include "dialect/kkrpc0/bytes.hpp"

#include "core/fault.hpp"
#include "core/rewrite.hpp"
#include "core/rich.hpp"
#include "core/text.hpp"

namespace rpcgate::dialect::kkrpc0 {
namespace {

const Value& plain_form(const Value& value) { return value.rich() ? value.rich()->plain : value; }

/// The `data` of a value that kkrpc would take for bytes; else undefined.
Value spelt_data(const Value& value) {
  const auto [type, data] = value.pick("type", "data");
  return type.equals("Uint8Array") && plain_form(data).is(Kind::array) ? plain_form(data) : Value();
}

std::optional<std::string> bytes_in(const Value& data) {
  std::string raw;
  for (const Value& item : data.items()) {
    const std::int64_t byte = item.as_integer().value_or(-1);
    if (byte < 0 || byte > 255) return std::nullopt;
    raw += static_cast<char>(byte);
  }
  return raw;
}

Rewritten revive(const Value& wire) {
  const Value data = spelt_data(wire);
  if (!data.defined()) return rewrite_children(wire, revive);
  const std::optional<std::string> raw = bytes_in(data);
  return raw ? Rewritten(rich::bytes(*raw)) : std::nullopt;
}

/// kkrpc would change such items into bytes, or throw and leave the call unanswered.
Rewritten refuse_false_bytes(const Value& value) {
  if (const Value data = spelt_data(value); data.defined() && !bytes_in(data)) {
    refuse(Code::untranslatable,
           R"(an object with "type": "Uint8Array" cannot be sent to kkrpc-0 unless its )",
           R"("data" holds only bytes; rename one of the members)");
  }
  return rewrite_children(value, refuse_false_bytes);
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

Value spell_bytes(const Value& value) {
  if (may_mention(value, "Uint")) refuse_false_bytes(value);
  return spell(value).value_or(value);
}

}  // namespace rpcgate::dialect::kkrpc0
