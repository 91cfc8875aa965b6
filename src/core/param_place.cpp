#include "core/param_place.hpp"

#include <algorithm>

#include "core/rewrite.hpp"

namespace rpcgate {
namespace {

std::optional<ParamRef> last_param(const Value& params, const Signature& signature) {
  if (signature.params) {
    // Names that start with `_` are the gateway's to fill in.
    const auto last = std::find_if(signature.params->rbegin(), signature.params->rend(),
                                   [](const std::string& name) { return !name.starts_with('_'); });
    if (last != signature.params->rend()) return *last;
  } else if (const std::vector<Member> members = params.members(); !members.empty()) {
    return members.back().name.text();
  } else if (const std::size_t count = params.items().size(); count > 0) {
    return count - 1;
  }
  return std::nullopt;
}

}  // namespace

ParamPlace::ParamPlace(const Value& params, const Signature& signature, const std::optional<ParamRef>& param)
    : params_(params) {
  const std::optional<ParamRef> wanted = param ? param : last_param(params, signature);
  if (!wanted) return;
  const auto& names = signature.params;
  if (const std::size_t* index = std::get_if<std::size_t>(&*wanted)) {
    if (params.is(Kind::array)) {
      index_ = *index;
    } else if (names && *index < names->size()) {
      name_ = (*names)[*index];
    }
    return;
  }
  const auto& name = std::get<std::string>(*wanted);
  if (!params.is(Kind::array)) {
    name_ = name;
  } else if (!names) {
    index_ = 0;
    name_ = name;
  } else if (const auto found = std::ranges::find(*names, name); found != names->end()) {
    index_ = static_cast<std::size_t>(found - names->begin());
  }
}

Value ParamPlace::get() const {
  if (!exists()) return {};
  const Value holder = index_ ? params_.at(*index_) : params_;
  return name_ ? holder[*name_] : holder;
}

Value ParamPlace::with(Value value) const {
  if (name_)
    value = with_member(index_ ? params_.at(*index_) : params_, Value::string(*name_), std::move(value));
  if (!index_) return value;
  std::vector<Value> items = params_.items();
  items.resize(std::max(items.size(), *index_ + 1));
  items[*index_] = std::move(value);
  return Value::array(std::move(items));
}

}  // namespace rpcgate
