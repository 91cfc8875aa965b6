#pragma once

#include "dialect/dialect.hpp"

namespace rpcgate::dialect::kkrpc0 {

extern const Dialect kDialect;

}  // namespace rpcgate::dialect::kkrpc0
