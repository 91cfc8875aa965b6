#pragma once

#include "core/value.hpp"

/// Without SuperJSON, kkrpc 0.x writes bytes as `{"type": "Uint8Array", "data": [...]}`.
namespace rpcgate::dialect::kkrpc0 {

Value revive_bytes(const Value& wire);
/// Refuses data that has that shape but holds something other than bytes.
Value spell_bytes(const Value& value);

}  // namespace rpcgate::dialect::kkrpc0
