#pragma once

#include "core/value.hpp"

/// Without SuperJSON, kkrpc 0.x writes bytes as `{"type": "Uint8Array", "data": [...]}`.
namespace rpcgate::dialect::kkrpc0 {

Value revive_bytes(const Value& wire);
Value spell_bytes(const Value& value);

}  // namespace rpcgate::dialect::kkrpc0
