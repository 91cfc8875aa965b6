#include "core/timer.hpp"

#include <algorithm>

namespace rpcgate {

Timers::~Timers() {
  // A task may own its own timer, and stopping the timer is the only way to break that cycle.
  while (!queue_.empty()) queue_.begin()->second->stop();
}

void Timers::expire() {
  wake_up_.reset();
  expired_until_ = clock_.now();
  while (!queue_.empty() && queue_.begin()->first <= expired_until_) queue_.begin()->second->take_task()();
  if (!queue_.empty()) request_wake_up(queue_.begin()->first);
}

void Timers::request_wake_up(TimePoint when) {
  // A wake-up that comes too early is harmless, and cheaper than moving it for every call that ends.
  if (wake_up_ && *wake_up_ <= when) return;
  wake_up_ = when;
  clock_.wake_at(when);
}

void Timer::start(Duration delay, Task task) {
  const Task replaced = take_task();
  const TimePoint due =
      std::max<TimePoint>(timers_.now() + delay, timers_.expired_until_ + TimePoint::duration(1));
  task_ = std::move(task);
  position_ = timers_.queue_.emplace_hint(timers_.queue_.end(), due, this);
  timers_.request_wake_up(due);
}

void Timer::stop() { take_task(); }

Task Timer::take_task() {
  if (task_) timers_.queue_.erase(position_);
  return std::move(task_);
}

}  // namespace rpcgate
