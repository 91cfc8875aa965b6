#pragma once

#include <chrono>
#include <map>
#include <optional>

#include "core/function.hpp"

namespace rpcgate {

using Duration = std::chrono::milliseconds;
using TimePoint = std::chrono::steady_clock::time_point;

/// The source of time, and of wake-ups. The event loop is one; tests step their own.
class Clock {
 public:
  virtual ~Clock() = default;
  virtual TimePoint now() const = 0;
  /// Asks for Timers::expire to be called at `when` or soon after, in place of any earlier request.
  virtual void wake_at(TimePoint when) = 0;
};

class Timer;

/// All timers of one loop behind one wake-up, so that starting or stopping one costs no system call.
class Timers {
 public:
  explicit Timers(Clock& clock) : clock_(clock) {}
  Timers(const Timers&) = delete;
  Timers& operator=(const Timers&) = delete;
  ~Timers();

  TimePoint now() const { return clock_.now(); }
  /// Runs the timers that are due. Those that they start wait for the next call.
  void expire();

 private:
  friend class Timer;
  using Queue = std::multimap<TimePoint, Timer*>;

  void request_wake_up(TimePoint when);

  Clock& clock_;
  Queue queue_;
  std::optional<TimePoint> wake_up_;
  TimePoint expired_until_;
};

/// Runs a task once after a delay, unless it is stopped or destroyed first. The task may destroy its timer.
class Timer {
 public:
  explicit Timer(Timers& timers) : timers_(timers) {}
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;
  ~Timer() { stop(); }

  /// Replaces what was started before. A delay of zero runs the task on a later turn of the loop.
  void start(Duration delay, Task task);
  void stop();
  bool running() const { return static_cast<bool>(task_); }

 private:
  friend class Timers;

  Task take_task();

  Timers& timers_;
  Timers::Queue::iterator position_;
  Task task_;
};

}  // namespace rpcgate
