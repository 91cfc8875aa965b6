#pragma once

#include "dialect/dialect.hpp"

namespace rpcgate::dialect::xidl {

extern const Dialect kDialect;

}  // namespace rpcgate::dialect::xidl
