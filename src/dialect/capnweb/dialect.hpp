#pragma once

#include "dialect/dialect.hpp"

namespace rpcgate::dialect::capnweb {

extern const Dialect kDialect;

}  // namespace rpcgate::dialect::capnweb
