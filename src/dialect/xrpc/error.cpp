#include "dialect/xrpc/error.hpp"

#include "core/ascii.hpp"
#include "core/rewrite.hpp"
#include "dialect/jsonrpc/error.hpp"

namespace rpcgate::dialect::xrpc {
namespace {

bool is_upper(char letter) { return letter >= 'A' && letter <= 'Z'; }
bool is_lower(char letter) { return letter >= 'a' && letter <= 'z'; }

/// `HTTPTimeoutError` becomes `http-timeout-error`.
std::string kebab_case(std::string_view name) {
  std::string out;
  for (std::size_t i = 0; i < name.size(); ++i) {
    const char letter = name[i];
    const bool starts_word = is_upper(letter) && i > 0 &&
                             (!is_upper(name[i - 1]) || (i + 1 < name.size() && is_lower(name[i + 1])));
    const bool separator = letter == '_' || letter == ' ' || letter == '.';
    if ((starts_word || separator) && !out.empty() && out.back() != '-') out += '-';
    if (!separator) out += to_lower(letter);
  }
  return out;
}

/// What the fault's number stands for, whoever raised it.
Code meaning_of(const Fault& fault) {
  const std::int64_t code = jsonrpc::code_of(fault);
  return code >= -32768 && code < 0 ? static_cast<Code>(code) : Code::foreign;
}

bool is_callers_mistake(Code code) {
  switch (code) {
    case Code::parse_error:
    case Code::invalid_request:
    case Code::method_not_found:
    case Code::invalid_params:
    case Code::overloaded:
    case Code::too_large:
    case Code::unauthorized:
    case Code::forbidden: return true;
    default: return false;
  }
}

Value codename_of(const Fault& fault) {
  for (const Value& given : fault.fields.pick("code", "codename", "errorcode")) {
    if (given.is(Kind::string)) return given;
  }
  return Value::string(kebab_case(fault.name.empty() ? name_of(meaning_of(fault)) : fault.name));
}

}  // namespace

Value write_error(const Fault& fault, bool with_stack) {
  auto [level, validations, data] = fault.fields.pick("level", "validations", "data");
  if (!validations.is(Kind::object)) validations = data["validations"];
  const bool has_level = level.equals("warning") || level.equals("error");
  if (!has_level)
    level =
        is_callers_mistake(meaning_of(fault)) || validations.is(Kind::object) ? "warning"_json : "error"_json;

  // A field that has its own member in the error object is left out of `data`.
  Fault rest = fault;
  rest.fields = without_members(fault.fields, [&](const Member& field) {
    return (has_level && field.name.equals("level")) || field.name.equals("codename") ||
           field.name.equals("errorcode");
  });
  std::vector<Member> members = jsonrpc::error_members(rest, false);
  std::erase_if(members, [&](const Member& member) {
    return member.name.equals("level") || (member.name.equals("validations") && validations.is(Kind::object));
  });
  const Value codename = codename_of(fault);
  members.insert(members.end(),
                 {{"level"_json, level}, {"errorcode"_json, codename}, {"codename"_json, codename}});
  if (validations.is(Kind::object)) members.push_back({"validations"_json, validations});
  if (with_stack && !fault.stack.empty()) members.push_back({"trace"_json, Value::string(fault.stack)});
  return Value::object(std::move(members));
}

}  // namespace rpcgate::dialect::xrpc
