#pragma once

#include <span>
#include <string>

#include "core/fault.hpp"

/// The Standard Schema issues of an `RPCValidationError`, as the `validations` that callers show by field.
namespace rpcgate::dialect {

/// False for issues with a method's output, which are not the caller's fault.
bool has_input_issues(const Fault& fault);

/// Adds `validations`, and the code of bad params. Each issue's path starts with the position of an argument,
/// which `names` may put a name to. Without them, the fields of a lone object go by their own names.
Fault with_validations(Fault fault, std::span<const std::string> names = {});

}  // namespace rpcgate::dialect
