#include "gateway/link/supervisor.hpp"

#include <algorithm>

namespace rpcgate::gateway {
namespace {

constexpr Duration kFirstDelay{50};
constexpr Duration kLongestDelay{5000};
/// Calls wait this long for a server that refuses connections, as one does while it starts or restarts.
constexpr Duration kGrace{1500};
constexpr Duration kDelayInGrace{150};
/// Having stayed up this long, it counts as healthy again; and this long, its failures are forgotten.
constexpr Duration kSettled{1000};
constexpr Duration kStable{10'000};

}  // namespace

Supervisor::Supervisor(Environment& environment, std::string name, bool is_child, Task attempt)
    : environment_(environment),
      name_(std::move(name)),
      is_child_(is_child),
      attempt_(std::move(attempt)),
      retry_(environment.runtime.timers),
      since_(environment.runtime.timers.now()) {}

void Supervisor::start() {
  retry_.stop();
  state_ = State::connecting;
  attempt_();
}

void Supervisor::hurry() {
  if (!is_child_ && state_ == State::unreachable && !worth_waiting_for()) start();
}

void Supervisor::came_up() {
  if (!is_child_) environment_.log(cause_.empty() ? LogLevel::debug : LogLevel::info, name_, "connected");
  retry_.stop();
  state_ = State::up;
  since_ = environment_.runtime.timers.now();
}

void Supervisor::attempt_failed(std::string_view cause) {
  const LogLevel level = cause == cause_ ? LogLevel::debug : LogLevel::error;
  schedule(State::unreachable, cause);
  environment_.log(level, name_, cause, "; will keep trying");
}

void Supervisor::went_down(std::string_view cause) {
  if (age() >= kStable) failures_ = 0;
  since_ = environment_.runtime.timers.now();
  schedule(State::lost, cause);
  if (stopped_) return environment_.log(LogLevel::warning, name_, cause);
  environment_.log(LogLevel::warning, name_, cause, is_child_ ? "; restarting in " : "; reconnecting in ",
                   format_duration(delay_));
}

void Supervisor::schedule(State state, std::string_view cause) {
  state_ = state;
  cause_ = cause;
  delay_ = std::min(kFirstDelay * (1 << std::min(failures_, 10U)), kLongestDelay);
  if (state == State::unreachable && worth_waiting_for()) {
    delay_ = kDelayInGrace;
  } else {
    ++failures_;
  }
  if (!stopped_) retry_.start(delay_, [this] { start(); });
}

bool Supervisor::healthy() const { return up() && (failures_ == 0 || !is_child_ || age() >= kSettled); }

bool Supervisor::worth_waiting_for() const {
  switch (state_) {
    case State::connecting: return true;
    case State::lost: return delay_ - age() <= kGrace;
    case State::unreachable: return !is_child_ && age() < kGrace;
    case State::up: break;
  }
  return false;
}

Duration Supervisor::age() const {
  return std::chrono::duration_cast<Duration>(environment_.runtime.timers.now() - since_);
}

}  // namespace rpcgate::gateway
