#pragma once

#include <cstdint>
#include <optional>

#include "core/value.hpp"

namespace rpcgate::dialect::jsonrpc {

/// The integer that a value stands for, however it is spelled: `1`, `1.0`, `1e0` or `"1"`.
std::optional<std::int64_t> integer_in_any_spelling(const Value& value);

}  // namespace rpcgate::dialect::jsonrpc
