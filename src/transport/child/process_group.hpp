#pragma once

#include <sys/types.h>

#include <string>

#include "transport/descriptor.hpp"
#include "transport/loop/reactor.hpp"
#include "transport/loop/watch.hpp"

namespace rpcgate::transport {

/// A child and all that it starts. Destroying it before it has stopped kills them.
class ProcessGroup final : public RefCounted {
 public:
  /// `on_exit` gets how the leader ended, such as "exited with status 3".
  ProcessGroup(Reactor& reactor, pid_t leader, Function<void(std::string)> on_exit);
  ~ProcessGroup() override;

  /// Gives the leader `grace` to exit; then all that are left get SIGTERM, and later SIGKILL. Goes on by
  /// itself until they are gone, and then calls `on_gone`. `on_exit` is dropped.
  /// `on_overdue`, which may be empty, is called if the leader itself has to be signalled.
  void stop(Duration grace, Task on_gone, Task on_overdue);
  /// What is left of the grace that stop() gave.
  Duration grace_left() const;
  void shorten_grace(Duration most);

 private:
  enum class Phase { running, waiting, terminating, killing, gone };

  void check();
  void reap();
  void escalate();

  Reactor& reactor_;
  pid_t leader_;
  Function<void(std::string)> on_exit_;
  Task on_gone_;
  Task on_overdue_;
  Descriptor pidfd_;
  Watch watch_;
  Timer poll_;
  Phase phase_ = Phase::running;
  TimePoint phase_end_;
  std::string exit_text_;  ///< Empty until the leader is reaped.
};

}  // namespace rpcgate::transport
