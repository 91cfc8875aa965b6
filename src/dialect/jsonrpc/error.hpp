#pragma once

#include "core/fault.hpp"

/// The `error` object of the JSON-RPC family.
namespace rpcgate::dialect::jsonrpc {

inline constexpr int kServerError = -32000;

/// The fault's integer `code`, else -32000.
std::int64_t code_of(const Fault& fault);

/// `code`, `message` and `data`. The name and the other fields join `data` where that is an object or absent.
/// Otherwise the fields stand beside it.
std::vector<Member> error_members(const Fault& fault, bool with_stack);

Fault read_error(const Value& error);

}  // namespace rpcgate::dialect::jsonrpc
