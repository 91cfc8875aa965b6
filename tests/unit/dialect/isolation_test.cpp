// The timing of releases and timeouts, which decides whether one user of a reference harms another.

#include "dialect/support.hpp"

namespace rpcgate::testing {
namespace {

using namespace std::chrono_literals;

/// A kkrpc worker whose object `o` has just lost its last holder, while call 2 is running.
struct DroppedDuringCall : Facing {
  DroppedDuringCall() : Facing("kkrpc", Role::upstream) {
    const Rc<Promise> first = ask();
    give_object(1);
    second = ask();
  }

  Rc<Promise> ask() {
    Rc<Promise> result = end.call({.path = {"shared"}});
    end.sent();
    return result;
  }
  void give_object(int id) const {
    end.receive(concat(R"({"t":"r","id":")", id, R"(","v":{"__kkrpc_ref__":true,"id":"o"}})"));
  }
  void check_released() {
    CHECK(text_of(end.sent_value()["p"]) == R"(["o","release"])");
    CHECK(end.frames.empty());
  }

  Rc<Promise> second;
};

TEST_CASE_FIXTURE(DroppedDuringCall, "kkrpc: an object on its way to another caller is not released") {
  for (int second_passed = 0; second_passed < 5; ++second_passed) pass(1s);
  give_object(2);
  pass(1s);
  CHECK(end.frames.empty());
  second = nullptr;
  end_turn();
  check_released();
}

TEST_CASE_FIXTURE(DroppedDuringCall, "kkrpc: a release that was held back goes when no reply is awaited") {
  end_turn();
  CHECK(end.frames.empty());
  end.receive(R"({"t":"r","id":"2","v":1})");
  end_turn();
  check_released();
}

TEST_CASE_FIXTURE(DroppedDuringCall, "kkrpc: a worker that is never quiet still gets its releases") {
  pass(1s);
  const Rc<Promise> third = ask();
  end.receive(R"({"t":"r","id":"2","v":1})");
  pass(1s);
  check_released();
}

TEST_CASE("kkrpc: a failed call's callback is released before the fault is sent") {
  Facing caller("kkrpc", Role::caller);
  caller.end.receive(
      R"({"t":"q","id":"a","op":"call","p":["on"],"a":[{"__kkrpc_next_arg__":"callback","id":"f"}]})");
  caller.root->next().result->fail(type_error("no"));
  caller.end_turn();
  CHECK(caller.end.sent_value()["t"].equals("cbr"));
  CHECK(caller.end.sent_value()["e"]["m"].equals("no"));
}

TEST_CASE("capnweb: a WritableStream times out only when it makes no progress") {
  Facing owner("capnweb", Role::caller);
  owner.runtime.limits.idle_timeout = 10s;
  owner.end.receive(R"(["push",["pipeline",0,["fill"],[["writable",-1]]]])");
  const RecordingTarget::Received fill = owner.root->next();
  fill.result->set_timeout(12s, [] { return FaultRef(type_error("late")); });
  fill.result->suspend_timeout_for(fill.call.params);
  std::vector<Rc<Promise>> writes;
  for (int count = 0; count < 5; ++count) {
    writes.push_back(owner.promise());
    fill.call.params.at(0).target()->invoke({.path = {"write"}, .params = json("[1]")}, writes.back());
  }
  for (int id = 1; id <= 3; ++id) {
    owner.pass(9s);
    owner.end.receive(concat(R"(["resolve",)", id, ",null]"));
  }
  CHECK(!writes[2]->outcome().fault);
  CHECK(!writes[3]->settled());
  owner.pass(11s);
  REQUIRE(writes[4]->settled());
  CHECK(writes[4]->outcome().fault->code == Code::upstream_timeout);
  CHECK(!fill.result->settled());
  owner.pass(2s);
  CHECK(fill.result->settled());
}

}  // namespace
}  // namespace rpcgate::testing
