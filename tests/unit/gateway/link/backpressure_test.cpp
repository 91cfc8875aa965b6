#include "gateway/support.hpp"

namespace rpcgate::gateway::test {

TEST_CASE_FIXTURE(GatewayFixture, "calls to a slow worker wait in order, for as long as it keeps reading") {
  load(with_worker("timeout: 1s") + "limits: {send_buffer: 1MiB}");
  const auto first = connect(), second = connect();
  worker().unread = kMiB + 1;
  call(*first, "one");
  call(*second, "two");
  CHECK((first->paused && second->paused));
  for (int step = 0; step < 6; ++step) {
    ++worker().taken;
    pass(500ms);
  }
  CHECK((worker().sent.empty() && first->sent.empty()));
  worker().unread = 0;
  pass(100ms);
  CHECK((!first->paused && !second->paused));
  CHECK(answer(worker(), "1")["method"].text() == "one");
  CHECK(answer(worker(), "2")["method"].text() == "two");
  CHECK(second->take()["result"].json() == "2");
}

TEST_CASE_FIXTURE(GatewayFixture, "a stalled worker lets its senders go, and gets no calls until it reads") {
  load(with_worker("timeout: 1s", "[{match: '*', upstream: w, timeout: 9s}]") +
       "limits: {send_buffer: 1MiB}");
  const auto caller = connect();
  worker().unread = kMiB + 1;
  call(*caller, "m");
  pass(1100ms);
  CHECK(code_of(caller->take()) == Code::overloaded);
  CHECK(!caller->paused);
  call(*caller, "m");
  CHECK(code_of(caller->take()) == Code::overloaded);
  worker().unread = kMiB;
  pass(100ms);
  call(*caller, "m");
  CHECK(worker().sent.size() == 1);
}

TEST_CASE_FIXTURE(GatewayFixture, "a waiting call is not sent once its caller has left") {
  load(with_worker("") + "limits: {send_buffer: 1MiB}");
  const auto caller = connect();
  worker().unread = kMiB + 1;
  call(*caller, "m");
  caller->hang_up("it left");
  worker().unread = 0;
  pass(100ms);
  CHECK(worker().sent.empty());
}

TEST_CASE_FIXTURE(GatewayFixture,
                  "a slow reader pauses its own child, whose calls do not time out meanwhile") {
  load(with_worker("session: per-client, timeout: 1s") + "limits: {send_buffer: 1MiB}");
  const auto caller = connect();
  call(*caller, "m");
  caller->unread = kMiB + 1;
  worker().deliver(R"({"jsonrpc":"2.0","method":"tick"})");
  pass(3s);
  CHECK((worker().paused && !caller->closed));
  CHECK(caller->take()["method"].text() == "tick");
  caller->unread = 0;
  pass(100ms);
  CHECK(!worker().paused);
  answer(worker(), "1");
  CHECK(caller->take()["result"].json() == "1");
}

TEST_CASE_FIXTURE(GatewayFixture, "a caller at calls_per_connection is read until 1,000 calls wait") {
  load(with_worker("") + "limits: {calls_per_connection: 2}");
  const auto caller = connect();
  for (int sent = 0; sent < 1001; ++sent) call(*caller, "m");
  CHECK(!caller->paused);
  call(*caller, "m");
  CHECK(caller->paused);
  CHECK(worker().sent.size() == 2);
  answer(worker(), "1");
  pass(100ms);
  CHECK(!caller->paused);
  CHECK(worker().sent.size() == 2);
}

}  // namespace rpcgate::gateway::test
