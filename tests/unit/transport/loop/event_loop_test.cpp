#include <csignal>
#include <thread>

#include "transport/framing/framed_channel.hpp"
#include "transport/loop/descriptor_stream.hpp"
#include "transport/support.hpp"

namespace rpcgate::transport::test {
namespace {

/// A channel, and the socket at its other end.
std::pair<Rc<Channel>, Descriptor> channel_pair(EventLoop& loop, int type) {
  std::array<int, 2> ends{};
  REQUIRE(socketpair(AF_UNIX, type | SOCK_NONBLOCK, 0, ends.data()) == 0);
  auto stream =
      make_rc<DescriptorStream>(loop.reactor(), Descriptor(ends[0]), DescriptorStream::Kind::unix_socket);
  return {make_framed_channel(loop.timers(), stream, {}), Descriptor(ends[1])};
}

TEST_CASE_FIXTURE(LoopFixture, "other threads and signals wake the loop") {
  bool posted = false;
  int signal = 0;
  loop.on_signal({SIGUSR1}, [&](int number) { signal = number; });
  const std::jthread other([&] { loop.post([&] { posted = true; }); });
  REQUIRE(std::raise(SIGUSR1) == 0);
  run_until([&] { return posted && signal == SIGUSR1; });
}

TEST_CASE("a task that never runs is dropped, whether it is posted before or after the loop goes") {
  const auto held = std::make_shared<int>();
  std::shared_ptr<Mailbox> mailbox;
  {
    EventLoop loop;
    mailbox = loop.reactor().mailbox();
    auto timer = std::make_unique<Timer>(loop.timers());
    timer->start(1h, [held] {});
    loop.post([timer = std::move(timer)] {});
  }
  mailbox->put([held] {});
  CHECK(held.use_count() == 1);
}

TEST_CASE_FIXTURE(LoopFixture, "the clock stands still within a task, and goes on between tasks") {
  std::vector<TimePoint> times;
  loop.post([&] {
    times.push_back(loop.timers().now());
    std::this_thread::sleep_for(1ms);
    times.push_back(loop.timers().now());
  });
  loop.post([&] { times.push_back(loop.timers().now()); });
  run_until([&] { return times.size() == 3; });
  CHECK(times[1] == times[0]);
  CHECK(times[2] >= times[0] + 1ms);
}

TEST_CASE_FIXTURE(LoopFixture, "a task that defers itself for ever does not shut out timers") {
  int runs = 0;
  Task again = [&] {
    ++runs;
    loop.at_turn_end([&] { again(); });
  };
  again();
  run_for(5ms);
  CHECK(runs > 1);
}

TEST_CASE_FIXTURE(LoopFixture, "frames from many ready connections leave in one write") {
  // Each write arrives as one packet.
  const auto sink = channel_pair(loop, SOCK_SEQPACKET);
  Recorder forwarder;
  forwarder.after_frame = [&] { sink.first->send(forwarder.frames.back()); };
  std::vector<std::pair<Rc<Channel>, Descriptor>> sources;
  for (int count = 0; count < 64; ++count) {
    sources.push_back(channel_pair(loop, SOCK_STREAM));
    sources.back().first->start(forwarder);
    REQUIRE(write(sources.back().second.get(), "abc\n", 4) == 4);
  }
  run_until([&] { return forwarder.frames.size() == 64; });
  std::array<char, 1024> packet{};
  CHECK(read(sink.second.get(), packet.data(), packet.size()) == 64 * 4);
}

TEST_CASE_FIXTURE(LoopFixture, "a caller that closes its half still gets its answer, on one line") {
  auto [channel, socket] = channel_pair(loop, SOCK_STREAM);
  Recorder recorder;
  channel->start(recorder);
  REQUIRE(write(socket.get(), "call", 4) == 4);
  shutdown(socket.get(), SHUT_WR);
  run_until([&] { return recorder.input_ended; });
  CHECK(recorder.frames == std::vector<std::string>{"call"});
  channel->send("{\r\n}");
  channel->close(CloseCode::normal, "");
  CHECK(RawSocket(*this, std::move(socket)).read_to_end() == "{  }\n");
}

}  // namespace
}  // namespace rpcgate::transport::test
