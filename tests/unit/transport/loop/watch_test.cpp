#include "transport/loop/watch.hpp"

#include <poll.h>

#include "transport/support.hpp"

namespace rpcgate::transport::test {
namespace {

using Event = Watch::Event;

struct SocketPair {
  SocketPair() {
    std::array<int, 2> ends{};
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends.data()) == 0);
    ours = Descriptor(ends[0]);
    theirs = Descriptor(ends[1]);
  }

  Descriptor ours;
  Descriptor theirs;
};

TEST_CASE_FIXTURE(LoopFixture, "input that is left unread is reported again, once a turn") {
  const SocketPair pair;
  REQUIRE(write(pair.theirs.get(), "abc", 3) == 3);
  std::string order;
  Watch watch(loop.reactor(), [&](Event) {
    char byte = 0;
    REQUIRE(read(pair.ours.get(), &byte, 1) == 1);
    order += byte;
    loop.at_turn_end([&] { order += '.'; });
  });
  watch.set(pair.ours.get(), {.read = true});
  run_until([&] { return order.size() >= 6; });
  CHECK(order == "a.b.c.");
}

TEST_CASE_FIXTURE(LoopFixture, "a watch that is destroyed hears nothing of an event from the same poll") {
  const std::array<SocketPair, 2> pairs;
  std::array<std::optional<Watch>, 2> watches;
  int events = 0;
  for (std::size_t index = 0; index < 2; ++index) {
    REQUIRE(write(pairs[index].theirs.get(), "x", 1) == 1);
    watches[index].emplace(loop.reactor(), [&, index](Event) {
      ++events;
      watches[1 - index].reset();
      watches[index]->clear();
    });
    watches[index]->set(pairs[index].ours.get(), {.read = true});
  }
  run_until([&] { return events > 0; });
  run_for(5ms);
  CHECK(events == 1);
}

TEST_CASE_FIXTURE(LoopFixture, "a watch with no interest hears of a reset, but not of input or urgent data") {
  RawListener listener(*this);
  Descriptor theirs(socket(AF_INET, SOCK_STREAM, 0));
  const sockaddr_in address = loopback_address(listener.port());
  REQUIRE(connect(theirs.get(), reinterpret_cast<const sockaddr*>(&address), sizeof(address)) == 0);
  Descriptor ours;
  run_until([&] { return static_cast<bool>(ours = listener.try_accept()); });
  std::vector<Event> events;
  Watch watch(loop.reactor(), [&](Event event) {
    events.push_back(event);
    watch.clear();
  });
  watch.set(ours.get(), {});

  REQUIRE(send(theirs.get(), "ab", 2, MSG_OOB) == 2);
  // Urgent data that stayed pending would end every wait at once, and the loop would never sleep.
  pollfd urgent{.fd = ours.get(), .events = POLLPRI};
  REQUIRE(poll(&urgent, 1, -1) == 1);
  run_until([&] { return poll(&urgent, 1, 0) == 0; });
  CHECK(events.empty());

  RawSocket(*this, std::move(theirs)).reset();
  run_until([&] { return !events.empty(); });
  CHECK(events == std::vector{Event::failed});
}

}  // namespace
}  // namespace rpcgate::transport::test
