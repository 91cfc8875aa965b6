#pragma once

#include <cstddef>
#include <string>

#include "core/target.hpp"

namespace rpcgate::gateway {

/// About what a call takes in memory while it waits in a queue.
inline std::size_t waiting_size(const Call& call) {
  constexpr std::size_t kOverhead = 512;
  std::size_t bytes = call.params.weight() + call.meta.weight() + call.id.weight() + kOverhead;
  for (const std::string& segment : call.path) bytes += sizeof(std::string) + segment.size();
  return bytes;
}

}  // namespace rpcgate::gateway
