#include "gateway/link/param_forms.hpp"

#include <algorithm>

#include "core/fault.hpp"

namespace rpcgate::gateway {
namespace {

using Names = std::vector<std::string>;

std::string listed(const Names& names) {
  std::string out;
  for (const std::string& name : names) out += concat(out.empty() ? "" : ", ", name);
  return out.empty() ? "none" : out;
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

bool keeps_stream_apart(const Value& params, const Signature& signature, const dialect::Dialect& dialect) {
  return dialect.streams_beside_params && !signature.params && params.has(kStreams) &&
         params.items().back().is(Kind::stream) && has_named_form(params.items());
}

}  // namespace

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

Value convert_params(const Value& params, const Signature& signature, const dialect::Dialect& dialect,
                     ParamStyle style) {
  if (style == ParamStyle::either) style = dialect.param_style;
  if (style == ParamStyle::positional && params.is(Kind::object)) {
    return signature.params ? spread(params, *signature.params) : Value::array({params});
  }
  if (style != ParamStyle::named || !params.is(Kind::array)) return params;
  return keeps_stream_apart(params, signature, dialect) ? params : gather(params, signature);
}

}  // namespace rpcgate::gateway
