#include "transport/child/process_group.hpp"

#include <sys/syscall.h>
#include <sys/wait.h>

#include <algorithm>
#include <csignal>
#include <cstring>

#include "core/text.hpp"

namespace rpcgate::transport {
namespace {

constexpr Duration kTerminatePatience{1500};
// Nothing tells when a group has emptied, nor, without a pidfd, when its leader has exited.
constexpr Duration kStoppingPoll{10};
constexpr Duration kRunningPoll{50};

std::string describe(int status) {
  if (WIFEXITED(status)) return concat("exited with status ", WEXITSTATUS(status));
  return concat("was killed by signal ", WTERMSIG(status), " (", strsignal(WTERMSIG(status)), ')');
}

}  // namespace

ProcessGroup::ProcessGroup(Reactor& reactor, pid_t leader, Function<void(std::string)> on_exit)
    : reactor_(reactor),
      leader_(leader),
      on_exit_(std::move(on_exit)),
      pidfd_(static_cast<int>(syscall(SYS_pidfd_open, leader, 0))),
      watch_(reactor, [this](Watch::Event) { check(); }),
      poll_(reactor.timers()) {
  if (pidfd_) {
    watch_.set(pidfd_.get(), {.read = true});
  } else {
    poll_.start(kRunningPoll, [this] { check(); });
  }
}

ProcessGroup::~ProcessGroup() {
  if (phase_ == Phase::gone) return;
  kill(-leader_, SIGKILL);
  if (!exit_text_.empty()) return;
  kill(leader_, SIGKILL);
  TEMP_FAILURE_RETRY(waitpid(leader_, nullptr, 0));
}

void ProcessGroup::stop(Duration grace, Task on_gone, Task on_overdue) {
  if (phase_ != Phase::running) return;
  phase_ = Phase::waiting;
  phase_end_ = reactor_.timers().now() + grace;
  on_exit_ = {};
  on_gone_ = std::move(on_gone);
  on_overdue_ = std::move(on_overdue);
  reactor_.keep(Rc(this));
  poll_.start(Duration::zero(), [this] { check(); });
}

Duration ProcessGroup::grace_left() const {
  if (phase_ != Phase::waiting) return Duration::zero();
  return std::max(std::chrono::ceil<Duration>(phase_end_ - reactor_.timers().now()), Duration::zero());
}

void ProcessGroup::shorten_grace(Duration most) {
  if (grace_left() > most) phase_end_ = reactor_.timers().now() + most;
}

void ProcessGroup::check() {
  const Rc self(this);
  reap();
  if (phase_ == Phase::running) {
    if (exit_text_.empty() && !pidfd_) poll_.start(kRunningPoll, [this] { check(); });
    if (!exit_text_.empty() && on_exit_) std::exchange(on_exit_, {})(exit_text_);
    return;
  }
  if (!exit_text_.empty() && (phase_ == Phase::killing || kill(-leader_, 0) < 0)) {
    phase_ = Phase::gone;
    poll_.stop();
    std::exchange(on_gone_, {})();
    return reactor_.release(*this);
  }
  escalate();
  poll_.start(kStoppingPoll, [this] { check(); });
}

void ProcessGroup::reap() {
  if (!exit_text_.empty()) return;
  int status = 0;
  const pid_t reaped = waitpid(leader_, &status, WNOHANG);
  if (reaped == 0) return;
  // The status is lost if the gateway was started with SIGCHLD ignored.
  exit_text_ = reaped > 0 ? describe(status) : "exited";
  watch_.clear();
}

void ProcessGroup::escalate() {
  const TimePoint now = reactor_.timers().now();
  if (phase_ == Phase::waiting && (now >= phase_end_ || !exit_text_.empty())) {
    phase_ = Phase::terminating;
    phase_end_ = now + kTerminatePatience;
    if (exit_text_.empty() && on_overdue_) on_overdue_();
    kill(-leader_, SIGTERM);
  } else if (phase_ == Phase::terminating && now >= phase_end_) {
    phase_ = Phase::killing;
    kill(-leader_, SIGKILL);
    // The leader may have moved to another group.
    if (exit_text_.empty()) kill(leader_, SIGKILL);
  }
}

}  // namespace rpcgate::transport
