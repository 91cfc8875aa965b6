#include "transport/child/child.hpp"

#include <fcntl.h>
#include <sys/wait.h>

#include <fstream>
#include <thread>

#include "transport/child/launch.hpp"
#include "transport/support.hpp"

namespace rpcgate::transport::test {
namespace {

using Lines = std::vector<std::string>;

/// A zombie counts as gone: reaping an orphan is up to init.
bool is_gone(int pid) {
  std::string status;
  std::getline(std::ifstream(concat("/proc/", pid, "/stat")), status);
  return status.empty() || contains(status, ") Z ");
}

struct ChildFixture : LoopFixture {
  ~ChildFixture() {
    child = {};
    settle();
    CHECK(waitpid(-1, nullptr, WNOHANG) < 0);
  }

  void start(const Command& command) {
    child = spawn(loop, command, options, [this](std::string_view line) { errors.emplace_back(line); });
    child.channel->start(recorder);
  }
  void start_script(const std::string& script) { start({.argv = {"sh", "-c", script}}); }

  std::string await_close() {
    run_until([&] { return recorder.reason.has_value(); });
    return *recorder.reason;
  }
  void await_frames(std::size_t count) {
    run_until([&] { return recorder.frames.size() >= count; });
  }

  ChannelOptions options;
  Recorder recorder;
  Lines errors;
  Child child;
};

TEST_CASE_FIXTURE(ChildFixture, "frames pass through a child, and an oversize one is skipped") {
  options.limits.message_size = 10 * kMiB;
  start({.argv = {"cat"}});
  const std::string large(10 * kMiB, 'x');
  for (const std::string& frame : {large, "!" + large, std::string("small")}) child.channel->send(frame);
  await_frames(2);
  CHECK((recorder.frames == Lines{large, "small"}));
  CHECK(recorder.oversize.at(0).starts_with("!x"));
  CHECK(recorder.drains == 1);
}

TEST_CASE_FIXTURE(ChildFixture, "last words come before the exit status") {
  start_script("seq 30000; echo oops >&2; printf last; exit 3");
  CHECK(await_close() == "the process exited with status 3");
  CHECK(recorder.frames.size() == 30'001);
  CHECK(recorder.frames.back() == "last");
  CHECK(errors == Lines{"oops"});
}

TEST_CASE_FIXTURE(ChildFixture, "last words wait for a pause to end") {
  start_script("echo a; echo b; kill -KILL $$");
  child.channel->set_paused(true);
  run_until([&] { return is_gone(child.pid); });
  run_for(10ms);
  CHECK(recorder.frames.empty());
  child.channel->set_paused(false);
  CHECK(contains(await_close(), "signal 9"));
  CHECK(recorder.frames == Lines{"a", "b"});
}

TEST_CASE_FIXTURE(ChildFixture, "a grandchild that holds stdout does not hide an exit, and is stopped") {
  start_script("trap '' TERM; sleep 600 & echo $!");
  CHECK(contains(await_close(), "status 0"));
  settle();
  run_until([&] { return is_gone(std::stoi(recorder.frames.at(0))); });
}

TEST_CASE_FIXTURE(ChildFixture, "closing stops a group that ignores SIGTERM") {
  start_script("trap '' TERM; sleep 600 & echo $!; wait");
  await_frames(1);
  child.channel->close(CloseCode::going_away, "");
  settle();
  CHECK(is_gone(child.pid));
  run_until([&] { return is_gone(std::stoi(recorder.frames[0])); });
  CHECK(!recorder.reason);
}

TEST_CASE_FIXTURE(ChildFixture, "a child that closes its stdin is lost") {
  start_script("exec <&-; echo closed; exec sleep 600");
  await_frames(1);
  child.channel->send(std::string(200'000, 'x'));
  CHECK(await_close() == "the process closed its stdin");
}

TEST_CASE_FIXTURE(ChildFixture, "a child that closes its stdout has ended its input") {
  start_script("exec >&-; read line; exit $line");
  run_until([&] { return recorder.input_ended; });
  child.channel->send("7");
  CHECK(contains(await_close(), "status 7"));
}

TEST_CASE_FIXTURE(ChildFixture, "stderr lines are bounded") {
  start_script("head -c 1000000 /dev/zero | tr '\\0' x >&2; echo done");
  await_close();
  CHECK(recorder.frames == Lines{"done"});
  CHECK(errors == Lines{std::string(4096, 'x') + "..."});
}

TEST_CASE_FIXTURE(ChildFixture, "a child starts clean, where and how it was asked to") {
  const Descriptor inheritable(fcntl(STDERR_FILENO, F_DUPFD, 20));
  start(
      {.argv = {"sh", "-c", "pwd; echo $MODE; ls /proc/$$/fd; exec grep -E 'Sig(Ign|Blk)' /proc/self/status"},
       .cwd = "/",
       .env = {{"MODE", "fast"}}});
  await_close();
  CHECK(recorder.frames ==
        Lines{"/", "fast", "0", "1", "2", "SigBlk:\t0000000000000000", "SigIgn:\t0000000000000000"});
}

TEST_CASE_FIXTURE(ChildFixture, "a program that cannot start says why") {
  CHECK_THROWS_WITH(start({.argv = {"sh"}, .env = {{"PATH", "/nowhere"}}}),
                    "cannot start sh: No such file or directory (searched PATH)");
  CHECK_THROWS_WITH(start({.argv = {"sh"}, .cwd = "/nowhere"}),
                    doctest::Contains("working directory /nowhere"));
  CHECK_THROWS_WITH(start({.argv = {"/dev/null"}}), doctest::Contains("Permission denied"));
}

TEST_CASE("a child does not outlive what started it") {
  Launched child;
  std::thread([&] { child = launch({.argv = {"sleep", "60"}}); }).join();
  int status = 0;
  waitpid(child.pid, &status, 0);
  CHECK(WTERMSIG(status) == SIGKILL);
}

}  // namespace
}  // namespace rpcgate::transport::test
