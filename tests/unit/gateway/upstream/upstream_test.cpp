#include "gateway/support.hpp"

namespace rpcgate::gateway::test {
namespace {

const std::string kServer =
    "upstreams: {w: {dialect: jsonrpc, url: 'tcp://server:1'}}\nroutes: [{match: '*', upstream: w}]";

}  // namespace

TEST_CASE_FIXTURE(GatewayFixture, "a call fails at its route's timeout, and a late reply is dropped") {
  load(with_worker("timeout: 30s", "[{match: m, upstream: w, timeout: 2s}]"));
  const auto caller = connect();
  call(*caller, "m");
  pass(1990ms);
  CHECK(caller->sent.empty());
  pass(10ms);
  CHECK(code_of(caller->take()) == Code::upstream_timeout);
  answer(worker(), "1");
  CHECK(caller->sent.empty());
}

TEST_CASE_FIXTURE(GatewayFixture, "a call goes to the least busy instance") {
  load(with_worker("instances: 2"));
  const auto caller = connect();
  for (int i = 0; i < 4; ++i) call(*caller, "m");
  answer(worker(1), "1");
  answer(worker(1), "1");
  for (int i = 0; i < 2; ++i) call(*caller, "m");
  CHECK(worker(0).sent.size() == 2);
  CHECK(worker(1).sent.size() == 2);
}

TEST_CASE_FIXTURE(GatewayFixture, "only an idempotent call is sent again when its worker dies") {
  load(with_worker("", "[{match: read, upstream: w, idempotent: true}, {match: write, upstream: w}]"));
  const auto caller = connect();
  call(*caller, "read");
  call(*caller, "write");
  worker(0).hang_up("it exited with status 1");
  pass(50ms);
  const Value failed = caller->take();
  CHECK(code_of(failed) == Code::upstream_unavailable);
  CHECK(contains(failed["error"]["message"].text(), "it exited with status 1"));
  CHECK(answer(worker(1), "7")["method"].text() == "read");
  CHECK(worker(1).sent.empty());
  CHECK(caller->take()["result"].json() == "7");
}

TEST_CASE_FIXTURE(GatewayFixture, "a call waits for a server that is starting") {
  connector.failure = "connection refused";
  load(kServer);
  const auto caller = connect();
  call(*caller, "m");
  pass(1s);
  connector.failure.clear();
  pass(200ms);
  answer(worker(), "1");
  CHECK(caller->take()["result"].json() == "1");
}

TEST_CASE_FIXTURE(GatewayFixture, "a call fails with the cause when the server stays down") {
  connector.failure = "connection refused";
  load(kServer);
  const auto caller = connect();
  call(*caller, "m");
  pass(2s);
  CHECK(contains(caller->take()["error"]["message"].text(),
                 "cannot connect to tcp://server:1: connection refused"));
  CHECK(!router->upstreams()[0]->ready());
}

}  // namespace rpcgate::gateway::test
