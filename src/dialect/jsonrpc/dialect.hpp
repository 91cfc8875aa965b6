#pragma once

#include "dialect/dialect.hpp"

namespace rpcgate::dialect::jsonrpc {

extern const Dialect kDialect;

}  // namespace rpcgate::dialect::jsonrpc
