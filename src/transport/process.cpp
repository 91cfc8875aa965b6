#include "transport/process.hpp"

#include <fcntl.h>
#include <malloc.h>
#include <sys/wait.h>

#include <csignal>
#include <cstdlib>

#include "core/limits.hpp"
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

void leave_init_behind() {
  sigset_t signals;
  sigset_t previous;
  sigemptyset(&signals);
  for (const int number : {SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR2}) sigaddset(&signals, number);
  sigprocmask(SIG_BLOCK, &signals, &previous);
  if (const pid_t gateway = checked(fork(), "cannot start a process"); gateway != 0)
    act_as_init(gateway, signals);
  sigprocmask(SIG_SETMASK, &previous, nullptr);
}

/// A socket that took the number of a closed standard stream would be read as stdin, or be sent the log.
void fill_standard_streams() {
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", O_RDWR);
  }
}

constexpr int kKeptFree = 32 * kMiB;

/// Left to itself, glibc faults in fresh pages for each large message until it has freed one, and from then
/// on keeps up to 64 MiB in each thread.
void tune_allocator() {
#ifdef __GLIBC__
  mallopt(M_MMAP_THRESHOLD, 4 * kMiB);
  mallopt(M_TRIM_THRESHOLD, kKeptFree);
#endif
}

}  // namespace

void prepare_process() {
  fill_standard_streams();
  tune_allocator();
  if (getpid() == 1) leave_init_behind();
}

std::size_t raise_descriptor_limit() {
  const rlimit& inherited = inherited_descriptor_limit();
  const rlimit highest{.rlim_cur = inherited.rlim_max, .rlim_max = inherited.rlim_max};
  return setrlimit(RLIMIT_NOFILE, &highest) == 0 ? highest.rlim_cur : inherited.rlim_cur;
}

const rlimit& inherited_descriptor_limit() {
  static const rlimit inherited = [] {
    rlimit limit{};
    getrlimit(RLIMIT_NOFILE, &limit);
    return limit;
  }();
  return inherited;
}

void return_free_memory() {
#ifdef __GLIBC__
  // malloc_trim leaves the end of a thread's own heap, which only a large free gives back.
  mallopt(M_TRIM_THRESHOLD, 0);
  void* volatile large = std::malloc(64 * kKiB);
  std::free(large);
  mallopt(M_TRIM_THRESHOLD, kKeptFree);
  static_cast<void>(malloc_trim(0));
#endif
}

}  // namespace rpcgate::transport
