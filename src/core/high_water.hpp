#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "core/limits.hpp"
#include "core/refusals.hpp"

namespace rpcgate {

/// The backlog past which a connection's senders wait: `most`, unless that would come near `limits.memory`,
/// where they would be evicted instead.
inline std::size_t high_water(std::size_t most, const Limits& limits) {
  constexpr std::size_t kShareOfMemory = 8;
  return limits.memory == 0 ? most : std::min(most, limits.memory / kShareOfMemory);
}

/// How many calls one connection may have running, and as many waiting, before it is slowed for memory's
/// sake.
inline std::size_t calls_that_fit(const Limits& limits) {
  // Each call is charged 1 KiB, so the running ones take a quarter of the memory.
  constexpr std::size_t kMemoryPerCall = 4 * kKiB;
  return limits.memory == 0 ? SIZE_MAX : std::max<std::size_t>(limits.memory / kMemoryPerCall, 1);
}

/// For calls to an upstream that has stopped reading. It names the limit that set the mark.
inline Fault backed_up_fault(std::string_view upstream, const Limits& limits) {
  if (high_water(limits.send_buffer, limits) == limits.send_buffer)
    return upstream_backed_up(upstream, limits);
  return make_fault(Code::overloaded, upstream, " has left more than an eighth of ", memory_limit(limits),
                    " unread; try again later");
}

}  // namespace rpcgate
