#pragma once

#include "core/fault.hpp"

namespace rpcgate::dialect::xrpc {

/// For a body that was posted to a method's URL. If it is bare params and no request, this gives a fault that
/// shows the body to send; otherwise null.
FaultRef check_params_wrapper(const Value& body);

}  // namespace rpcgate::dialect::xrpc
