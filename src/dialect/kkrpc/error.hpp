#pragma once

#include "core/fault.hpp"
#include "core/path.hpp"

/// kkrpc's `e` record: `n`, `m` and `s`, beside the error's own properties.
namespace rpcgate::dialect::kkrpc {

Value write_error(const Fault& fault, bool with_stack);
Fault read_error(const Value& error);

/// Whether this is how kkrpc, or a port of it, says that nothing callable is at exactly this path.
bool says_no_such_method(const Fault& fault, const Path& path);

}  // namespace rpcgate::dialect::kkrpc
