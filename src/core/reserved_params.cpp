#include "core/reserved_params.hpp"

#include "core/rewrite.hpp"

namespace rpcgate {
namespace {

bool is_reserved(std::string_view name, Reserved reserved) {
  return reserved == Reserved::underscore ? name.starts_with('_') : is_context_param(name);
}

Value without_reserved_members(const Value& value, Reserved reserved) {
  // An error or a Request can have members of the caller's choosing, and a worker reads them like any
  // object's.
  if (const Rich* rich = value.rich()) {
    return Value(Rich{rich->type, without_reserved_members(rich->plain, reserved),
                      without_reserved_members(rich->detail, reserved)});
  }
  return without_members(value, [&](const Member& member) {
    const char first = member.name.json()[1];
    return (first == '_' || first == '\\') && is_reserved(member.name.text(), reserved);
  });
}

}  // namespace

Value without_reserved_params(const Value& params, const Signature& signature, Reserved reserved) {
  if (!params.is(Kind::array)) return without_reserved_members(params, reserved);
  std::vector<Value> items = params.items();
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (!signature.params) {
      // Every argument is treated so, or adding a second one would get the first past this.
      items[i] = without_reserved_members(items[i], reserved);
    } else if (i < signature.params->size() && is_reserved((*signature.params)[i], reserved)) {
      items[i] = {};
    }
  }
  return Value::array(std::move(items));
}

}  // namespace rpcgate
