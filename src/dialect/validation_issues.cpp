#include "dialect/validation_issues.hpp"

#include <algorithm>
#include <map>

#include "core/path.hpp"
#include "core/rewrite.hpp"

namespace rpcgate::dialect {
namespace {

/// A segment is a key, or an object that has one.
std::vector<Value> keys_of_issue(const Value& issue) {
  std::vector<Value> keys = issue["path"].items();
  for (Value& key : keys) {
    if (key.is(Kind::object)) key = key["key"];
  }
  return keys;
}

bool concern_lone_object(const std::vector<Value>& issues) {
  bool names_field = false;
  for (const Value& issue : issues) {
    const std::vector<Value> keys = keys_of_issue(issue);
    if (!keys.empty() && keys[0].as_integer() != 0) return false;
    names_field = names_field || (keys.size() > 1 && keys[1].is(Kind::string));
  }
  return names_field;
}

std::string field_of_issue(const Value& issue, std::span<const std::string> names, bool in_lone_object) {
  const std::vector<Value> keys = keys_of_issue(issue);
  if (keys.empty()) return {};
  Path field;
  for (const Value& key : keys) field.push_back(key.is(Kind::number) ? std::string(key.json()) : key.text());
  const auto position = static_cast<std::size_t>(keys[0].as_integer().value_or(-1));
  if (position < names.size()) field[0] = names[position];
  if (in_lone_object) field.erase(field.begin());
  return join_path(field);
}

}  // namespace

bool has_input_issues(const Fault& fault) {
  return fault.name == "RPCValidationError" && fault.fields["phase"].equals("input") &&
         fault.fields["issues"].is(Kind::array);
}

Fault with_validations(Fault fault, std::span<const std::string> names) {
  const std::vector<Value> issues = fault.fields["issues"].items();
  const bool in_lone_object = names.empty() && concern_lone_object(issues);
  std::map<std::string, std::vector<Value>> by_field;
  for (const Value& issue : issues)
    by_field[field_of_issue(issue, names, in_lone_object)].push_back(Value::string(issue["message"].text()));
  std::vector<Member> validations;
  validations.reserve(by_field.size());
  for (auto& [field, messages] : by_field)
    validations.push_back({Value::string(field), Value::array(std::move(messages))});
  fault.fields = with_member(fault.fields, "validations"_json, Value::object(std::move(validations)));
  if (!fault.fields["code"].defined())
    fault.fields =
        with_member(fault.fields, "code"_json, Value::integer(static_cast<int>(Code::invalid_params)));
  return fault;
}

}  // namespace rpcgate::dialect
