#pragma once

#include <cstddef>

#include "dialect/peer.hpp"

namespace rpcgate::dialect::kkrpc {

/// Refuses a value that nests deeper than kkrpc/remote-refs reads, if the peer is an upstream that uses it.
/// That library would drop a callback's call without a word. The top `wrappers` levels do not count.
void require_readable_depth(const PeerSetup& setup, const Value& value, std::size_t wrappers = 0);

}  // namespace rpcgate::dialect::kkrpc
