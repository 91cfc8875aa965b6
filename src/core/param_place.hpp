#pragma once

#include "core/signature.hpp"
#include "core/value.hpp"

namespace rpcgate {

/// Where one parameter stands in a call's params, whether those came by name or by position.
class ParamPlace {
 public:
  /// If `param` is not given, the place is that of the last parameter.
  ParamPlace(const Value& params, const Signature& signature, const std::optional<ParamRef>& param);

  /// Whether params of this form have a place for the parameter at all.
  bool exists() const { return index_ || name_; }
  /// The parameter's value; undefined if the caller did not give it.
  Value get() const;
  /// The params with `value` in that place.
  Value with(Value value) const;

 private:
  const Value& params_;
  /// If both are set, the parameter is the member `name_` of the argument at `index_`.
  std::optional<std::size_t> index_;
  std::optional<std::string> name_;
};

}  // namespace rpcgate
