#pragma once

#include "core/signature.hpp"
#include "core/value.hpp"

/// Turns a call's params into the form that its upstream takes. Each step may throw a Refusal.
namespace rpcgate::gateway {

/// Drops the members of the named form whose names start with `_`.
Value without_private_params(const Value& params, const Signature& signature);

/// Absent params stay absent.
Value convert_params(const Value& params, const Signature& signature, ParamStyle style);

}  // namespace rpcgate::gateway
