#include "gateway/routing/params.hpp"

#include <algorithm>

#include "core/fault.hpp"
#include "core/rewrite.hpp"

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
  for (std::size_t i = 0; i < items.size(); ++i)
    members.push_back({Value::string(names[i]), std::move(items[i])});
  return Value::object(std::move(members));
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

Value convert_params(const Value& params, const Signature& signature, ParamStyle style) {
  if (style == ParamStyle::positional && params.is(Kind::object)) {
    return signature.params ? spread(params, *signature.params) : Value::array({params});
  }
  return style == ParamStyle::named && params.is(Kind::array) ? gather(params, signature) : params;
}

}  // namespace rpcgate::gateway
