#include "gateway/caller/principal.hpp"

#include <algorithm>

namespace rpcgate::gateway {

WallTime wall_time() { return std::chrono::floor<Duration>(std::chrono::system_clock::now()); }

std::optional<Duration> Principal::time_left() const {
  return expires ? std::optional(std::max(*expires - wall_time(), Duration())) : std::nullopt;
}

}  // namespace rpcgate::gateway
