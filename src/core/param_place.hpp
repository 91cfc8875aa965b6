#pragma once

#include "core/signature.hpp"
#include "core/value.hpp"

namespace rpcgate {

/// Where one parameter stands in a call's params, whether those came by name or by position.
class ParamPlace {
 public:
  /// Without `param`, the last parameter.
  ParamPlace(const Value& params, const Signature& signature, const std::optional<ParamRef>& param);

  /// Whether params of this form have a place for it at all.
  bool exists() const { return index_ || name_; }
  /// Undefined if it was not given.
  Value get() const;
  /// The params with `value` in that place.
  Value with(Value value) const;

 private:
  const Value& params_;
  /// With both, it is a member of that argument.
  std::optional<std::size_t> index_;
  std::optional<std::string> name_;
};

}  // namespace rpcgate
