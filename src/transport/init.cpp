#include "transport/init.hpp"

#include <sys/wait.h>

#include <csignal>

#include "transport/descriptor.hpp"

namespace rpcgate::transport {
namespace {

[[noreturn]] void act_as_init(pid_t gateway, const sigset_t& signals) {
  constexpr int kSignalStatusBase = 128;
  for (;;) {
    siginfo_t signal{};
    if (sigwaitinfo(&signals, &signal) < 0) continue;
    // What a terminal sends has reached the gateway too, and a second SIGINT would cut its drain short.
    const bool is_shared = signal.si_signo == SIGINT && signal.si_code == SI_KERNEL;
    if (signal.si_signo != SIGCHLD && !is_shared) kill(gateway, signal.si_signo);
    int status = 0;
    for (pid_t reaped = 0; (reaped = waitpid(-1, &status, WNOHANG)) > 0;) {
      if (reaped == gateway)
        _exit(WIFEXITED(status) ? WEXITSTATUS(status) : kSignalStatusBase + WTERMSIG(status));
    }
  }
}

}  // namespace

void leave_init_behind() {
  if (getpid() != 1) return;
  sigset_t signals;
  sigset_t previous;
  sigemptyset(&signals);
  for (const int number : {SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM}) sigaddset(&signals, number);
  sigprocmask(SIG_BLOCK, &signals, &previous);
  if (const pid_t gateway = checked(fork(), "cannot start a process"); gateway != 0)
    act_as_init(gateway, signals);
  sigprocmask(SIG_SETMASK, &previous, nullptr);
}

}  // namespace rpcgate::transport
