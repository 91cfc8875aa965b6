#include "api/describe/schema_value.hpp"

#include "codec/json.hpp"
#include "core/limits.hpp"

namespace rpcgate::api::description {

Value object(std::initializer_list<std::pair<std::string_view, Value>> members) {
  std::vector<Member> list;
  for (const auto& [name, value] : members) list.push_back({Value::string(name), value});
  return Value::object(std::move(list));
}

Value parse(std::string_view json) {
  const std::size_t depth = Limits().depth;
  return codec::decode_json(std::string(json), {.levels = depth, .configured = depth}).message;
}

void write_exact(json::Writer& out, const Value& value) {
  if (value.is(Kind::array)) {
    out.array(value.items(), [&](const Value& item) { write_exact(out, item); });
  } else if (value.is(Kind::object)) {
    out.object([&] {
      for (const Member& member : value.members()) {
        if (member.value.defined()) write_exact(out.raw_key(member.name.json()), member.value);
      }
    });
  } else {
    out.raw(codec::to_json(value));
  }
}

}  // namespace rpcgate::api::description
