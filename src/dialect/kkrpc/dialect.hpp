#pragma once

#include "dialect/dialect.hpp"

namespace rpcgate::dialect::kkrpc {

extern const Dialect kDialect;

}  // namespace rpcgate::dialect::kkrpc
