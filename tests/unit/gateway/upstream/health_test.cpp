#include "gateway/support.hpp"

namespace rpcgate::gateway::test {
namespace {

class HealthFixture : public GatewayFixture {
 public:
  bool ready() { return router->upstreams()[0]->ready(); }

  /// The upstream's timeout must be a second.
  void time_out(MemoryChannel& caller, int times) {
    for (int i = 0; i < times; ++i) {
      call(caller, "m");
      pass(1s);
      CHECK(code_of(caller.take()) == Code::upstream_timeout);
    }
  }
};

}  // namespace

TEST_CASE_FIXTURE(HealthFixture, "calls wait for the answer to the probe, and a fault is an answer") {
  load(with_worker("probe: ping"));
  const auto caller = connect();
  call(*caller, "m");
  const Value probe = worker().take();
  CHECK(probe["method"].text() == "ping");
  CHECK(worker().sent.empty());
  CHECK(!ready());
  worker().deliver(
      concat(R"({"jsonrpc":"2.0","id":)", probe["id"].json(), R"(,"error":{"code":-32601,"message":"no"}})"));
  end_turn();
  CHECK(ready());
  CHECK(answer(worker(), "1")["method"].text() == "m");
}

TEST_CASE_FIXTURE(HealthFixture, "a child that never answers its first probe is restarted") {
  load(with_worker("probe: ping, timeout: 1s"));
  pass(9s);
  CHECK(!worker().closed);
  pass(2s);
  CHECK(worker().closed);
  answer(worker(1), "1");
  pass(1s);
  CHECK(ready());
}

TEST_CASE_FIXTURE(HealthFixture, "a quiet child that fails its probe is set aside, and then replaced") {
  load(with_worker("probe: ping, timeout: 1s"));
  answer(worker(), "1");
  pass(4600ms);
  CHECK(!ready());
  CHECK(contains(log.text, "upstream w: set aside: its probe, 'ping', failed: no answer within 1s"));
  const auto caller = connect();
  call(*caller, "m");
  CHECK(answer(worker(1), "1")["method"].text() == "ping");
  pass(40ms);
  CHECK(answer(worker(1), "2")["method"].text() == "m");
  CHECK(worker(0).closed);
  CHECK(ready());
}

TEST_CASE_FIXTURE(HealthFixture, "a child is not probed in the middle of a long call") {
  load(with_worker("probe: ping, timeout: 1s", "[{match: m, upstream: w, timeout: 1m}]"));
  answer(worker(), "1");
  const auto caller = connect();
  call(*caller, "m");
  pass(30s);
  CHECK(worker().sent.size() == 1);
  CHECK(ready());
}

TEST_CASE_FIXTURE(HealthFixture, "a child whose calls keep timing out is replaced") {
  load(with_worker("timeout: 1s"));
  const auto caller = connect();
  time_out(*caller, 2);
  CHECK(ready());
  time_out(*caller, 1);
  CHECK(!ready());
  pass(2s);
  CHECK(worker(0).closed);
  call(*caller, "m");
  CHECK(worker(1).sent.size() == 1);
}

TEST_CASE_FIXTURE(HealthFixture,
                  "calls that time out together, or between answers, cost no child its place") {
  load(with_worker("timeout: 1s"));
  const auto caller = connect();
  for (int round = 0; round < 5; ++round) {
    for (int i = 0; i < 10; ++i) call(*caller, "slow");
    pass(1s);
    worker().sent.clear();
    call(*caller, "quick");
    answer(worker(), "1");
  }
  CHECK(!contains(log.text, "set aside"));
}

TEST_CASE_FIXTURE(HealthFixture, "a child past max_memory serves until its successor is ready, and drains") {
  load(with_worker("max_memory: 10MiB"));
  const auto caller = connect();
  connector.resident_sizes[0] = 11 * kMiB;
  pass(1s);
  call(*caller, "old");
  pass(1s);
  call(*caller, "new");
  CHECK(answer(worker(1), "2")["method"].text() == "new");
  CHECK(answer(worker(0), "1")["method"].text() == "old");
  pass(40ms);
  CHECK(worker(0).closed);
  CHECK(contains(log.text, "it holds 11 MiB, more than its max_memory"));
  CHECK(shared.children.used() == 1);
}

TEST_CASE_FIXTURE(HealthFixture, "a child stays if its successor cannot start") {
  load(with_worker("max_memory: 10MiB, timeout: 3s"));
  connector.resident_sizes[0] = 11 * kMiB;
  connector.failure = "no such file";
  pass(4s);
  CHECK(contains(log.text, "its successor is not ready, so it stays: no such file"));
  CHECK(shared.metrics.totals().upstreams["w"].deploy_failures == 1);
  CHECK(ready());
  CHECK(!worker().closed);
}

}  // namespace rpcgate::gateway::test
