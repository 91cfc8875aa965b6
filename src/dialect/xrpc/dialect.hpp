#pragma once

#include "dialect/dialect.hpp"

namespace rpcgate::dialect::xrpc {

extern const Dialect kDialect;

}  // namespace rpcgate::dialect::xrpc
