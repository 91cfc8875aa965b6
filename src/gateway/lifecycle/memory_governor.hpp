#pragma once

#include <atomic>
#include <cstddef>
#include <limits>
#include <vector>

#include "core/memory.hpp"
#include "gateway/environment.hpp"

namespace rpcgate::gateway {

/// Keeps one loop's callers within `limits.memory`, which bounds the sum over all loops.
///
/// Near the limit, callers that hold much take turns to be read. Past it, the largest holder of the whole
/// process is evicted by its own loop. Far from the limit, nothing here runs but a sum now and then.
class MemoryGovernor {
 public:
  /// The governors of all loops. It is complete before any loop runs.
  using Group = std::vector<MemoryGovernor*>;

  /// Joins `group`.
  MemoryGovernor(Environment& environment, Group& group);
  MemoryGovernor(const MemoryGovernor&) = delete;
  MemoryGovernor& operator=(const MemoryGovernor&) = delete;
  ~MemoryGovernor();

  /// Takes the limit from the loop's settings, and puts the default there if they have none.
  void reconfigure();

 private:
  static constexpr std::size_t kUnknown = std::numeric_limits<std::size_t>::max();

  std::size_t total() const;
  bool is_near_limit() const { return total() > limit_ / 4 * 3; }
  void watch_if_near_limit();
  void review();
  void evict(std::size_t excess);
  /// Wakes each loop that may have a holder of more than `bytes`, and returns whether there is one.
  bool yield_to_larger(std::size_t bytes);
  void give_turns();

  Environment& environment_;
  const Group& group_;
  Rc<MemoryLedger> ledger_;
  std::size_t limit_ = kUnknown;
  Timer next_review_;
  TimePoint next_trim_;
  /// What this loop's largest caller held at the last review. Other loops read it.
  std::atomic<std::size_t> largest_{kUnknown};
};

}  // namespace rpcgate::gateway
