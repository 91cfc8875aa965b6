#pragma once

#include <optional>

#include "core/function.hpp"
#include "core/timer.hpp"

namespace rpcgate::transport {

/// A timeout that is set and cleared for every message and seldom expires: its timer is left running, and
/// catches up when it fires.
class Deadline {
 public:
  /// `on_expiry` may destroy the deadline, as its last act.
  Deadline(Timers& timers, Task on_expiry)
      : timers_(timers), timer_(timers), on_expiry_(std::move(on_expiry)) {}

  void set(Duration delay) {
    due_ = timers_.now() + delay;
    if (!timer_.running() || *due_ < timer_due_) start_timer(delay);
  }
  void clear() { due_.reset(); }

 private:
  void start_timer(Duration delay) {
    timer_due_ = *due_;
    timer_.start(delay, [this] { check(); });
  }

  void check() {
    if (!due_) return;
    const auto left = *due_ - timers_.now();
    if (left > Duration::zero()) return start_timer(std::chrono::ceil<Duration>(left));
    due_.reset();
    on_expiry_();
  }

  Timers& timers_;
  Timer timer_;
  Task on_expiry_;
  std::optional<TimePoint> due_;
  TimePoint timer_due_;
};

}  // namespace rpcgate::transport
