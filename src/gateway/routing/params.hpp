#pragma once

#include "core/runtime.hpp"
#include "core/signature.hpp"
#include "core/value.hpp"
#include "dialect/dialect.hpp"
#include "schema/validator.hpp"

/// Turns a call's params into the form that its upstream takes. Each step may throw a Refusal.
///
/// A call's *named form* is its params by name or, on a route without `params`, its sole object argument.
namespace rpcgate::gateway {

/// Drops the members of the named form whose names start with `_`.
Value without_private_params(const Value& params, const Signature& signature);

/// Checks that the route's callback is one, and reads an array in place of its stream as that stream's items.
Value with_declared_params(Runtime& runtime, const Value& params, const Signature& signature);

/// Refuses params whose named form does not fit, with each field's problems.
void validate_params(const Value& params, const Signature& signature, const schema::Validator& validator);

/// Absent params stay absent. `style` narrows that of a dialect which takes either.
Value convert_params(const Value& params, const Signature& signature, const dialect::Dialect& dialect,
                     ParamStyle style = ParamStyle::either);

/// Adds members to the named form of params that have been converted. Where names are spread, only those that
/// the route lists are added.
Value with_context(const Value& params, const Signature& signature, ParamStyle style,
                   const std::vector<Member>& context);

}  // namespace rpcgate::gateway
