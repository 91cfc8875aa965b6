#include "dialect/kkrpc/error.hpp"

#include <algorithm>
#include <array>

#include "core/rewrite.hpp"
#include "dialect/kkrpc/markers.hpp"
#include "dialect/validation_issues.hpp"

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

/// A fault holds nothing live, so such a member is left out, and such an item becomes null.
Value without_live_parts(const Value& value) {
  if (!value.has(kLive)) return value;
  if (!value.is(Kind::object) && !value.is(Kind::array)) return Value::null();
  const Value rest = value.is(Kind::array) ? value : without_members(value, [](const Member& member) {
    return member.value.has(kLive) && !member.value.is(Kind::object) && !member.value.is(Kind::array);
  });
  return rewrite_children(rest, [](const Value& child) -> Rewritten { return without_live_parts(child); })
      .value_or(rest);
}

/// The library throws a plain Error. A TypeError in the same words comes from inside a method.
bool library_lacks_method(const Fault& fault, const Path& path) {
  if (fault.name != "Error" && !fault.name.empty()) return false;
  if (fault.message == join_path(path) + " is not a function") return true;
  return std::any_of(path.begin() + 1, path.end(), [&](const std::string& segment) {
    return fault.message == concat("Cannot access ", segment, " on undefined") ||
           fault.message == concat("Cannot access ", segment, " on null");
  });
}

/// The ports send no stack and no fields, which tells their words from those of a JavaScript method.
bool port_lacks_method(const Fault& fault, const std::string& method) {
  if (!fault.stack.empty() || !fault.fields.members().empty()) return false;
  const std::array<std::pair<std::string_view, std::string>, 10> wordings{{
      // Python
      {"KeyError", concat("'", method, "'")},
      {"TypeError", concat("Method ", method, " is not callable")},
      {"TypeError", concat("Constructor ", method, " is not callable")},
      // Go
      {"Error", "path not found"},
      {"Error", "invalid path"},
      {"Error", "method not callable"},
      {"Error", "constructor not callable"},
      // Swift
      {"PathError", concat("Path not found: ", method)},
      {"TypeError", "Method not callable"},
      {"TypeError", "Constructor not callable"},
  }};
  return std::ranges::any_of(wordings, [&](const auto& wording) {
    return fault.name == wording.first && fault.message == wording.second;
  });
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
  Fault fault{.name = name.text(),
              .message = message.text(),
              .stack = stack.defined() ? stack.text() : own_stack.text(),
              .fields = without_live_parts(without_members(error, [](const Member& member) {
                return is_reserved(member) || member.name.equals("stack");
              }))};
  return has_input_issues(fault) ? with_validations(std::move(fault)) : fault;
}

bool says_no_such_method(const Fault& fault, const Path& path) {
  return !path.empty() && (library_lacks_method(fault, path) || port_lacks_method(fault, join_path(path)));
}

}  // namespace rpcgate::dialect::kkrpc
