#pragma once

#include "core/signature.hpp"
#include "core/value.hpp"
#include "dialect/dialect.hpp"

/// Params by name and by position. Each conversion may throw a Refusal.
namespace rpcgate::gateway {

/// Whether the arguments are an object or nothing, followed only by streams and callbacks.
bool has_named_form(const std::vector<Value>& items);

/// The params by name or, on a route without `params`, the sole object argument. Other arguments stay as they
/// are.
Value named_form(const Value& params, const Signature& signature);

/// Absent params stay absent. `style` narrows that of a dialect which takes either.
Value convert_params(const Value& params, const Signature& signature, const dialect::Dialect& dialect,
                     ParamStyle style = ParamStyle::either);

}  // namespace rpcgate::gateway
