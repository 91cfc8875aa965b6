#pragma once

#include <optional>

#include "core/value.hpp"

/// Cap'n Web wraps every array in a second one. For plain JSON that is one pass over the text, with no tree.
namespace rpcgate::dialect::capnweb {

/// The capnweb package ends a session that sends it anything deeper, and an upstream's session is shared.
inline constexpr std::size_t kDeepestValue = 254;

/// A slice that stands `depth` levels down, with its arrays wrapped. Refuses one that nests too deep.
Value wrap_arrays(const Value& slice, std::size_t depth);
/// Nothing if the slice holds any other expression.
std::optional<Value> unwrap_arrays(const Value& slice);

[[noreturn]] void refuse_too_deep();

}  // namespace rpcgate::dialect::capnweb
