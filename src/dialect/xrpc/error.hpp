#pragma once

#include "core/fault.hpp"

namespace rpcgate::dialect::xrpc {

/// A JSON-RPC error with `level`, `errorcode`, `codename`, `validations` and `trace`. The document and its
/// browser client disagree on two of the names, so both are sent.
Value write_error(const Fault& fault, bool with_stack);

}  // namespace rpcgate::dialect::xrpc
