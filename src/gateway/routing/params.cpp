#include "gateway/routing/params.hpp"

#include <algorithm>
#include <map>

#include "core/fault.hpp"
#include "core/param_place.hpp"
#include "core/rewrite.hpp"
#include "core/stream.hpp"

namespace rpcgate::gateway {
namespace {

using Names = std::vector<std::string>;

std::string listed(const Names& names) {
  std::string out;
  for (const std::string& name : names) out += concat(out.empty() ? "" : ", ", name);
  return out.empty() ? "none" : out;
}

bool is_private(const Member& member) {
  const std::string_view quoted = member.name.json();
  return quoted[1] == '_' || (quoted[1] == '\\' && member.name.text().starts_with('_'));
}

Value spread(const Value& named, const Names& names) {
  std::vector<Value> items(names.size());
  for (Member& member : named.members()) {
    const auto name =
        std::ranges::find_if(names, [&](const std::string& known) { return member.name.equals(known); });
    if (name == names.end()) {
      refuse(Code::invalid_params, "unknown parameter '", excerpt(member.name.text()),
             "'; the parameters are: ", listed(names));
    }
    items[static_cast<std::size_t>(name - names.begin())] = std::move(member.value);
  }
  while (!items.empty() && !items.back().defined()) items.pop_back();
  return Value::array(std::move(items));
}

Value gather(const Value& positional, const Signature& signature) {
  std::vector<Value> items = positional.items();
  if (!signature.params) {
    if (items.empty()) return Value::literal("{}");
    if (items.size() == 1 && items[0].is(Kind::object)) return items[0];
    refuse(Code::invalid_params,
           "this method needs named parameters: pass one object, or add `params` to its route to name the "
           "arguments");
  }
  const Names& names = *signature.params;
  if (items.size() > names.size()) {
    refuse(Code::invalid_params, "too many arguments (", items.size(),
           "); the parameters are: ", listed(names));
  }
  std::vector<Member> members;
  members.reserve(items.size());
  for (std::size_t i = 0; i < items.size(); ++i)
    members.push_back({Value::string(names[i]), std::move(items[i])});
  return Value::object(std::move(members));
}

/// Whether the arguments are an object or nothing, followed only by streams and callbacks.
bool has_named_form(const std::vector<Value>& items) {
  const auto is_live = [](const Value& item) { return item.is(Kind::stream) || item.is(Kind::target); };
  return std::all_of(items.begin() + (!items.empty() && items[0].is(Kind::object) ? 1 : 0), items.end(),
                     is_live);
}

Value named_form(const Value& params, const Signature& signature) {
  if (!params.is(Kind::array)) return params.defined() ? params : Value::literal("{}");
  if (signature.params) return gather(params, signature);
  const std::vector<Value> items = params.items();
  if (!has_named_form(items)) return params;
  return !items.empty() && items[0].is(Kind::object) ? items[0] : Value::literal("{}");
}

/// Dialects with stream frames send a stream beside the params, so it needs no name.
bool keeps_stream_apart(const Value& params, const Signature& signature, const dialect::Dialect& dialect) {
  return !dialect.stream_controls.empty() && !signature.params && params.has(kStreams) &&
         params.items().back().is(Kind::stream) && has_named_form(params.items());
}

}  // namespace

Value without_private_params(const Value& params, const Signature& signature) {
  if (!params.is(Kind::array)) return without_members(params, is_private);
  std::vector<Value> items = params.items();
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (!signature.params) {
      // Every object, not only a sole one: an extra argument must not get the first one past this.
      items[i] = without_members(items[i], is_private);
    } else if (i < signature.params->size() && (*signature.params)[i].starts_with('_')) {
      items[i] = {};
    }
  }
  return Value::array(std::move(items));
}

Value with_declared_params(Runtime& runtime, const Value& params, const Signature& signature) {
  if (signature.callback) {
    const Value callback = ParamPlace(params, signature, signature.callback).get();
    if (!callback.nullish() && !callback.is(Kind::target)) {
      refuse(
          Code::untranslatable, "the route's callback parameter is ", describe(callback),
          "; pass a function or, from JSON-RPC or xRPC on a lasting connection, the name of a notification");
    }
  }
  if (!signature.takes_stream()) return params;
  const ParamPlace place(params, signature, signature.stream_param);
  const Value items = place.get();
  if (items.is(Kind::array)) return place.with(Value(make_rc<Stream>(runtime, items.items())));
  if (!items.nullish() && !params.has(kStreams))
    refuse(Code::invalid_params, "the route's stream parameter is ", describe(items),
           "; pass a stream, a flow id or an array of items");
  return params;
}

void validate_params(const Value& params, const Signature& signature, const schema::Validator& validator) {
  constexpr std::size_t kProblemsInMessage = 3;
  const std::vector<schema::Problem> problems = validator.check(named_form(params, signature));
  if (problems.empty()) return;
  std::string summary;
  std::map<std::string, std::vector<Value>> by_field;
  for (std::size_t i = 0; i < problems.size(); ++i) {
    const auto& [field, message] = problems[i];
    by_field[field].push_back(Value::string(message));
    if (i < kProblemsInMessage)
      summary += concat(i == 0 ? "" : "; ", excerpt(field), field.empty() ? "" : ": ", message);
  }
  if (problems.size() > kProblemsInMessage)
    summary += concat("; and ", problems.size() - kProblemsInMessage, " more");
  std::vector<Member> validations;
  validations.reserve(by_field.size());
  for (auto& [field, messages] : by_field)
    validations.push_back({Value::string(field), Value::array(std::move(messages))});
  Fault fault = make_fault(Code::invalid_params, "invalid params: ", summary);
  fault.fields = with_member(fault.fields, "data"_json,
                             Value::object({{"validations"_json, Value::object(std::move(validations))}}));
  throw Refusal(std::move(fault));
}

Value convert_params(const Value& params, const Signature& signature, const dialect::Dialect& dialect,
                     ParamStyle style) {
  if (style == ParamStyle::either) style = dialect.param_style;
  if (style == ParamStyle::positional && params.is(Kind::object)) {
    return signature.params ? spread(params, *signature.params) : Value::array({params});
  }
  if (style != ParamStyle::named || !params.is(Kind::array)) return params;
  return keeps_stream_apart(params, signature, dialect) ? params : gather(params, signature);
}

Value with_context(const Value& params, const Signature& signature, ParamStyle style,
                   const std::vector<Member>& context) {
  const auto extended = [&](const Value& object) {
    std::vector<Member> members = object.members();
    members.insert(members.end(), context.begin(), context.end());
    return Value::object(std::move(members));
  };
  if (!params.is(Kind::array) && style != ParamStyle::positional) return extended(params);
  std::vector<Value> items = params.items();
  if (signature.params) {
    Value spread_params = Value::array(std::move(items));
    for (const Member& member : context) {
      const ParamPlace place(spread_params, signature, member.name.text());
      if (place.exists()) spread_params = place.with(member.value);
    }
    return spread_params;
  }
  if (items.empty() || (!items[0].is(Kind::object) && style == ParamStyle::named))
    items.insert(items.begin(), Value::literal("{}"));
  if (items[0].is(Kind::object) && has_named_form(items)) items[0] = extended(items[0]);
  return Value::array(std::move(items));
}

}  // namespace rpcgate::gateway
