#pragma once

#include <string>

#include "gateway/environment.hpp"

namespace rpcgate::gateway {

/// Keeps one child or connection up: makes attempts, with backoff, and knows whether one is worth waiting
/// for.
class Supervisor {
 public:
  /// `attempt` starts one try, which ends in came_up() or attempt_failed(). `is_child` tells a process from a
  /// connection: starting one costs more, and its failure to start will not pass by itself.
  Supervisor(Environment& environment, std::string name, bool is_child, Task attempt);

  void start();
  /// Makes no more attempts.
  void stop() {
    stopped_ = true;
    retry_.stop();
  }
  bool stopped() const { return stopped_; }
  /// A call is waiting: tries a connection now rather than after the backoff.
  void hurry();

  void came_up();
  void attempt_failed(std::string_view cause);
  void went_down(std::string_view cause);
  /// It has done useful work, so the next failure starts the backoff afresh.
  void proved() { failures_ = 0; }

  bool connecting() const { return state_ == State::connecting; }
  bool up() const { return state_ == State::up; }
  /// Whether it is up and, after a crash, has stayed up for a while.
  bool healthy() const;
  /// Whether it is down but may be up soon enough for a call to wait.
  bool worth_waiting_for() const;
  /// Why it last failed; empty if it never has.
  const std::string& cause() const { return cause_; }

 private:
  enum class State { connecting, up, lost, unreachable };

  void schedule(State state, std::string_view cause);
  Duration age() const;

  Environment& environment_;
  std::string name_;
  bool is_child_;
  Task attempt_;
  Timer retry_;
  State state_ = State::connecting;
  /// When it last came up or went down.
  TimePoint since_;
  Duration delay_{};
  unsigned failures_ = 0;
  bool stopped_ = false;
  std::string cause_;
};

}  // namespace rpcgate::gateway
