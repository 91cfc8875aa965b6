#include "gateway/support.hpp"

namespace rpcgate::gateway::test {

using transport::CloseCode;

TEST_CASE_FIXTURE(GatewayFixture, "a caller that has closed its half still gets its answers") {
  load(with_worker(""));
  const auto caller = connect();
  call(*caller, "m");
  caller->end_input();
  end_turn();
  CHECK(!caller->closed);
  answer(worker(), "1");
  CHECK(caller->take()["result"].json() == "1");
  CHECK(caller->close_code == CloseCode::normal);
}

TEST_CASE_FIXTURE(GatewayFixture, "a drain closes idle callers at once, and the others when they are done") {
  load(with_worker(""));
  const auto idle = connect(), busy = connect();
  call(*busy, "m");
  callers.close_idle("shutting down");
  end_turn();
  CHECK(idle->close_code == CloseCode::going_away);
  CHECK(!busy->closed);
  answer(worker(), "1");
  CHECK(busy->sent.size() == 1);
  CHECK(callers.empty());
}

TEST_CASE_FIXTURE(GatewayFixture, "a caller that does not read is cut off, and others go on") {
  load(with_worker("") + "limits: {send_buffer: 1MiB}");
  const auto slow = connect(), other = connect();
  call(*slow, "m");
  call(*other, "m");
  slow->unread = 1024 * kKiB + 1;
  answer(worker(), "1");
  answer(worker(), "2");
  CHECK((slow->closed && !slow->close_code));
  CHECK(contains(log.text, "limits.send_buffer"));
  CHECK(other->take()["result"].json() == "2");
}

TEST_CASE_FIXTURE(GatewayFixture, "a connection closes when its token expires, and its calls end") {
  load(with_worker(""));
  const auto caller = connect({}, 5s);
  call(*caller, "m");
  pass(4990ms);
  CHECK(world.gauges.calls_pending.value() == 1);
  pass(10ms);
  CHECK(caller->close_code == CloseCode::policy);
  CHECK(world.gauges.calls_pending.value() == 0);
}

TEST_CASE_FIXTURE(GatewayFixture, "a worker's stray print is logged, and a caller's is answered") {
  load(with_worker(""));
  worker().deliver("starting up");
  CHECK(worker().sent.empty());
  CHECK(contains(log.text, "upstream w: skipped (not a message): starting up"));
  const auto caller = connect();
  caller->deliver("starting up");
  CHECK(code_of(caller->take()) == Code::parse_error);
}

}  // namespace rpcgate::gateway::test
