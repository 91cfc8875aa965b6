#include "dialect/kkrpc/error.hpp"

#include <algorithm>

#include "core/rewrite.hpp"
#include "dialect/kkrpc/markers.hpp"

namespace rpcgate::dialect::kkrpc {
namespace {

bool is_reserved(const Member& member) {
  return member.name.equals("n") || member.name.equals("m") || member.name.equals("s");
}

/// kkrpc assigns each field to its Error, and looks for markers in it. It calls `String(error)` where nothing
/// catches, so a field must not make that throw.
bool is_assignable(const Member& field) {
  const std::string name = field.name.text();
  if (name == "__proto__" || name == "toString" || name.starts_with(kMarkerPrefix)) return false;
  if (name == "name" || name == "message") return field.value.is(Kind::string);
  return !attempt([&] { return refuse_markers_in(field.value), Value(); }).fault;
}

}  // namespace

Value write_error(const Fault& fault, bool with_stack) {
  std::vector<Member> members{{"n"_json, fault.name.empty() ? "Error"_json : Value::string(fault.name)},
                              {"m"_json, Value::string(fault.message)}};
  if (with_stack && !fault.stack.empty()) members.push_back({"s"_json, Value::string(fault.stack)});
  for (Member& field : fault.fields.members()) {
    if (!is_reserved(field) && is_assignable(field)) members.push_back(std::move(field));
  }
  return Value::object(std::move(members));
}

Fault read_error(const Value& error) {
  if (error.is(Kind::string)) return {.name = "Error", .message = error.text()};
  if (!error.is(Kind::object))
    return make_fault(Code::bad_upstream_reply, "the reply's error is ", describe(error), ", not an object");
  const auto [name, message, stack, own_stack] = error.pick("n", "m", "s", "stack");
  return {.name = name.text(),
          .message = message.text(),
          .stack = stack.defined() ? stack.text() : own_stack.text(),
          .fields = without_members(error, [](const Member& member) {
            return is_reserved(member) || member.name.equals("stack") || member.value.has(kLive);
          })};
}

bool says_no_such_method(const Fault& fault, const Path& path) {
  if (path.empty()) return false;
  if (fault.message == join_path(path) + " is not a function") return true;
  return std::any_of(path.begin() + 1, path.end(), [&](const std::string& segment) {
    return fault.message == concat("Cannot access ", segment, " on undefined");
  });
}

}  // namespace rpcgate::dialect::kkrpc
