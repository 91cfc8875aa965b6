#pragma once

#include <cstddef>
#include <limits>
#include <string_view>

namespace rpcgate::transport {

/// What a descriptor is for. As they run out, the uses are refused in this order.
enum class DescriptorUse {
  call,    ///< A connection or file that one request holds.
  caller,  ///< A caller's connection, or its own child or upstream connection.
  gateway  ///< What all callers share, such as a worker.
};

/// Keeps the last descriptors from callers.
///
/// The kernel always gives out the lowest free number. So a use that may keep no descriptor past some number
/// leaves all the higher ones free, on every thread, and nothing has to be counted.
struct DescriptorBudget {
  static constexpr int kUnlimited = std::numeric_limits<int>::max();

  /// The lowest number that `use` may not keep.
  int ceiling(DescriptorUse use) const {
    if (use == DescriptorUse::gateway) return kUnlimited;
    return use == DescriptorUse::call ? call_ceiling : caller_ceiling;
  }

  int call_ceiling = kUnlimited;
  int caller_ceiling = kUnlimited;
  /// How many refused connections one listener of one loop holds, to tell them why.
  std::size_t refusals = 64;
};

inline constexpr std::string_view kOutOfDescriptors =
    "the gateway has no file descriptor to spare; raise `ulimit -Hn`";

}  // namespace rpcgate::transport
