#include "dialect/jsonrpc/error.hpp"

#include <algorithm>
#include <array>
#include <set>

#include "codec/json.hpp"
#include "core/rewrite.hpp"
#include "dialect/jsonrpc/spelling.hpp"

namespace rpcgate::dialect::jsonrpc {
namespace {

/// Where xRPC, Node, Kotlin and Python servers put a stack trace.
constexpr std::array<std::string_view, 5> kStackNames{"trace", "stack", "stacktrace", "stackTrace",
                                                      "traceback"};

/// Moves stack traces out of an object, since they may leave only with `debug`.
Value without_stack(const Value& object, std::string& stack) {
  return without_members(object, [&](const Member& member) {
    const bool named_so =
        std::ranges::any_of(kStackNames, [&](std::string_view name) { return member.name.equals(name); });
    if (!named_so || !(member.value.is(Kind::string) || member.value.is(Kind::array))) return false;
    stack += member.value.text();
    for (const Value& line : member.value.items())
      stack += (line.is(Kind::string) ? line.text() : std::string(line.json())) + '\n';
    return true;
  });
}

Value joined_data(const Fault& fault, bool with_stack) {
  const auto [code, data] = fault.fields.pick("code", "data");
  if (data.defined() && !data.is(Kind::object)) return data;

  std::vector<Member> members = data.members();
  const std::size_t own = members.size();
  std::set<std::string> taken;
  for (const Member& member : members) taken.insert(member.name.text());
  const auto join = [&](const Value& name, const Value& value) {
    if (taken.insert(name.text()).second) members.push_back({name, value});
  };
  if (!fault.name.empty()) join("name"_json, Value::string(fault.name));
  for (const Member& field : fault.fields.members()) {
    const bool placed = field.name.equals("data") || (field.name.equals("code") && code.as_integer());
    if (!placed) join(field.name, field.value);
  }
  if (with_stack && !fault.stack.empty()) join("stack"_json, Value::string(fault.stack));
  return members.size() == own ? data : Value::object(std::move(members));
}

/// Keeps the fields that `data` has no room for, because it is no object.
void add_fields_beside_data(const Fault& fault, std::vector<Member>& members) {
  const Value data = fault.fields["data"];
  if (!data.defined() || data.is(Kind::object)) return;
  for (const Member& field : fault.fields.members()) {
    const std::string name = field.name.text();
    if (name != "code" && name != "message" && name != "data") members.push_back(field);
  }
}

}  // namespace

std::int64_t code_of(const Fault& fault) { return fault.fields["code"].as_integer().value_or(kServerError); }

std::vector<Member> error_members(const Fault& fault, bool with_stack) {
  std::vector<Member> members{{"code"_json, Value::integer(code_of(fault))},
                              {"message"_json, Value::string(fault.message)}};
  if (Value data = joined_data(fault, with_stack); data.defined())
    members.push_back({"data"_json, std::move(data)});
  add_fields_beside_data(fault, members);
  return members;
}

Fault read_error(const Value& error) {
  if (error.is(Kind::string)) return {.message = error.text()};
  if (!error.is(Kind::object))
    return make_fault(Code::bad_upstream_reply, "the reply's error is ", describe(error),
                      ", not an object: ", excerpt(codec::to_json(error)));

  const auto [code, message, data] = error.pick("code", "message", "data");
  Fault fault{.name = data["name"].text(), .message = message.text()};
  const std::optional<std::int64_t> number = integer_in_any_spelling(code);
  if (number == static_cast<int>(Code::method_not_found)) fault.code = Code::method_not_found;
  fault.fields = without_members(without_stack(error, fault.stack),
                                 [](const Member& member) { return member.name.equals("message"); });
  if (number && !code.as_integer())
    fault.fields = with_member(fault.fields, "code"_json, Value::integer(*number));
  if (data.is(Kind::object))
    fault.fields = with_member(fault.fields, "data"_json, without_stack(data, fault.stack));
  return fault;
}

}  // namespace rpcgate::dialect::jsonrpc
