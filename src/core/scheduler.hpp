#pragma once

#include "core/function.hpp"

namespace rpcgate {

/// Knows when a turn of the loop ends. The event loop is one; tests end their own turns.
class Scheduler {
 public:
  /// Runs `task` after the events that are ready now have been handled, before the loop sleeps.
  virtual void at_turn_end(Task task) = 0;

 protected:
  ~Scheduler() = default;
};

}  // namespace rpcgate
