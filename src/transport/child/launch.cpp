#include "transport/child/launch.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <stdexcept>

#include "core/text.hpp"
#include "transport/process.hpp"

namespace rpcgate::transport {
namespace {

// Several large messages fit, and many children still stay within the kernel's allowance for one user.
constexpr int kPipeSize = 256 * kKiB;
constexpr int kReportDescriptor = 3;

struct Pipe {
  Descriptor reader;
  Descriptor writer;
};

/// What the child tells the gateway when it cannot become the program.
struct Failure {
  enum class Step { setup, directory, exec };
  Step step;
  int error;
};

/// All that the child needs, prepared beforehand: between fork and exec it must not allocate.
struct Plan {
  std::vector<char*> argv;
  std::vector<char*> environment;
  const char* directory;
  std::array<int, kReportDescriptor + 1> descriptors;
  pid_t parent = getpid();
  long descriptor_limit = sysconf(_SC_OPEN_MAX);
  rlimit inherited_limit = inherited_descriptor_limit();
};

/// Moves a descriptor past those that the child sets up, so that setting up one cannot overwrite another.
Descriptor raised(Descriptor descriptor) {
  if (descriptor.get() > kReportDescriptor) return descriptor;
  return Descriptor(
      checked(fcntl(descriptor.get(), F_DUPFD_CLOEXEC, kReportDescriptor + 1), "cannot open a pipe"));
}

Pipe open_pipe() {
  std::array<int, 2> ends{};
  checked(pipe2(ends.data(), O_CLOEXEC), "cannot open a pipe");
  Pipe pipe{Descriptor(ends[0]), Descriptor(ends[1])};
  return {raised(std::move(pipe.reader)), raised(std::move(pipe.writer))};
}

bool inherits(const Command& command, const std::string& name) {
  if (command.env.contains(name)) return false;
  const bool is_locale = name == "LANG" || name == "LANGUAGE" || name.starts_with("LC_");
  if (!command.inherited || is_locale || name == "PATH" || name == "HOME") return true;
  return std::ranges::find(*command.inherited, name) != command.inherited->end();
}

std::vector<std::string> environment_of(const Command& command) {
  std::vector<std::string> entries;
  for (char** entry = environ; *entry; ++entry) {
    const std::string_view text = *entry;
    if (inherits(command, std::string(text.substr(0, text.find('='))))) entries.emplace_back(text);
  }
  for (const auto& [name, value] : command.env) entries.push_back(concat(name, '=', value));
  return entries;
}

std::vector<char*> pointers_to(std::vector<std::string>& strings) {
  std::vector<char*> pointers;
  pointers.reserve(strings.size() + 1);
  for (std::string& string : strings) pointers.push_back(string.data());
  pointers.push_back(nullptr);
  return pointers;
}

[[noreturn]] void give_up(int report, Failure::Step step) {
  const Failure failure{step, errno};
  [[maybe_unused]] const ssize_t written = write(report, &failure, sizeof(failure));
  _exit(127);
}

void close_inherited(long limit) {
#ifdef SYS_close_range
  if (syscall(SYS_close_range, kReportDescriptor + 1, ~0U, 0) == 0) return;
#endif
  for (int descriptor = kReportDescriptor + 1; descriptor < limit; ++descriptor) close(descriptor);
}

[[noreturn]] void become_program(Plan& plan) {
  const int report = plan.descriptors.back();
  if (setpgid(0, 0) < 0 || prctl(PR_SET_PDEATHSIG, SIGKILL) < 0) give_up(report, Failure::Step::setup);
  // The gateway may have died before the request above.
  if (getppid() != plan.parent) _exit(127);

  for (int target = 0; const int descriptor : plan.descriptors) {
    if (dup2(descriptor, target++) < 0) give_up(report, Failure::Step::setup);
  }
  fcntl(kReportDescriptor, F_SETFD, FD_CLOEXEC);
  close_inherited(plan.descriptor_limit);
  setrlimit(RLIMIT_NOFILE, &plan.inherited_limit);

  for (int number = 1; number < NSIG; ++number) static_cast<void>(std::signal(number, SIG_DFL));
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);

  if (plan.directory && chdir(plan.directory) < 0) give_up(kReportDescriptor, Failure::Step::directory);
  // Not execvpe, which would search the gateway's PATH.
  environ = plan.environment.data();
  execvp(plan.argv[0], plan.argv.data());
  give_up(kReportDescriptor, Failure::Step::exec);
}

pid_t fork_program(Plan& plan) {
  // The gateway's signal handlers must not run in the child.
  sigset_t all;
  sigset_t previous;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &previous);
  const pid_t pid = fork();
  if (pid == 0) become_program(plan);
  pthread_sigmask(SIG_SETMASK, &previous, nullptr);
  return checked(pid, "cannot start a process");
}

std::string describe(const Failure& failure, const Command& command) {
  const std::string& program = command.argv.front();
  std::string cause = error_text(failure.error);
  if (failure.step == Failure::Step::directory) {
    cause = concat("cannot enter its working directory ", command.cwd, ": ", cause);
  } else if (failure.step == Failure::Step::exec && failure.error == ENOENT &&
             program.find('/') == program.npos) {
    cause += " (searched PATH)";
  }
  return concat("cannot start ", program, ": ", cause);
}

}  // namespace

Launched launch(const Command& command, int descriptor_ceiling) {
  if (command.argv.empty()) throw std::runtime_error("cannot start an empty command");
  Pipe input = open_pipe();
  Pipe output = open_pipe();
  Pipe errors = open_pipe();
  if (std::max({input.writer.get(), output.reader.get(), errors.reader.get()}) >= descriptor_ceiling)
    throw std::runtime_error(concat("cannot start ", command.argv.front(), ": ", kOutOfDescriptors));
  Pipe report = open_pipe();
  for (const Descriptor* end : {&input.writer, &output.reader, &errors.reader})
    fcntl(end->get(), F_SETFL, O_NONBLOCK);
  // If this is refused, the default size will do.
  for (const Descriptor* end : {&input.writer, &output.reader}) fcntl(end->get(), F_SETPIPE_SZ, kPipeSize);

  std::vector<std::string> argv = command.argv;
  std::vector<std::string> environment = environment_of(command);
  Plan plan{
      .argv = pointers_to(argv),
      .environment = pointers_to(environment),
      .directory = command.cwd.empty() ? nullptr : command.cwd.c_str(),
      .descriptors = {input.reader.get(), output.writer.get(), errors.writer.get(), report.writer.get()}};
  const pid_t pid = fork_program(plan);

  // A successful exec closes the report pipe with nothing written.
  report.writer = {};
  Failure failure{};
  if (TEMP_FAILURE_RETRY(read(report.reader.get(), &failure, sizeof(failure))) > 0) {
    TEMP_FAILURE_RETRY(waitpid(pid, nullptr, 0));
    throw std::runtime_error(describe(failure, command));
  }
  return {pid, std::move(input.writer), std::move(output.reader), std::move(errors.reader)};
}

}  // namespace rpcgate::transport
