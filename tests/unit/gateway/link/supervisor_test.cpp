#include "gateway/link/supervisor.hpp"

#include "gateway/support.hpp"

namespace rpcgate::gateway::test {
namespace {

struct SupervisorFixture : GatewayFixture {
  SupervisorFixture() { supervisor.start(); }

  /// Ends the child, and gives the milliseconds until the next one starts.
  int crash() {
    supervisor.went_down("it crashed");
    int waited = 0;
    for (; !supervisor.up(); waited += 10) world.pass(10ms);
    return waited;
  }

  Supervisor supervisor{environment, "child", true, [this] { supervisor.came_up(); }};
};

}  // namespace

TEST_CASE_FIXTURE(SupervisorFixture, "the delay before a restart doubles, up to five seconds") {
  std::vector<int> delays(9);
  for (int& delay : delays) delay = crash();
  CHECK(delays == std::vector{50, 100, 200, 400, 800, 1600, 3200, 5000, 5000});
  CHECK(contains(log.text, "child: it crashed; restarting in 50ms"));
}

TEST_CASE_FIXTURE(SupervisorFixture, "a long life or an answered call starts the delays afresh") {
  crash();
  pass(10s);
  CHECK(crash() == 50);
  CHECK(crash() == 100);
  supervisor.proved();
  CHECK(crash() == 50);
}

TEST_CASE_FIXTURE(SupervisorFixture, "a restarted child is healthy only after it has stayed up") {
  CHECK(supervisor.healthy());
  crash();
  CHECK(!supervisor.healthy());
  pass(1s);
  CHECK(supervisor.healthy());
}

}  // namespace rpcgate::gateway::test
