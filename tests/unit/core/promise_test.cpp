#include <stdexcept>

#include "core/support.hpp"

namespace rpcgate::testing {
namespace {

Rc<Promise> get_from(World& world, const Rc<Promise>& subject, Path path) {
  Rc<Promise> result = world.promise();
  subject->invoke({.op = Op::get, .path = std::move(path)}, result);
  return result;
}

TEST_CASE_FIXTURE(World, "a promise settles once") {
  const auto result = promise();
  int runs = 0;
  result->then([&](const Outcome&) { ++runs; });
  result->resolve(json("1"));
  result->fail(type_error("late"));
  CHECK(runs == 1);
  CHECK(result->outcome().value.json() == "1");
}

TEST_CASE_FIXTURE(World, "a waiter that throws stops no other waiter, then or later") {
  int runs = 0;
  const auto first = promise();
  first->then([](const Outcome&) { throw std::runtime_error("broke"); });
  first->then([&](const Outcome&) { ++runs; });
  CHECK_THROWS_WITH(first->resolve(json("1")), "broke");
  const auto later = promise();
  later->then([&](const Outcome&) { ++runs; });
  later->resolve(json("2"));
  CHECK(runs == 2);
}

TEST_CASE_FIXTURE(World, "a chain of 100,000 promises takes no stack") {
  const auto first = promise();
  Rc<Promise> last = first;
  for (int i = 0; i < 100'000; ++i) {
    const auto next = promise();
    next->resolve(Value::pending(last));
    last = next;
  }
  first->resolve(json("7"));
  CHECK(last->outcome().value.json() == "7");
}

TEST_CASE_FIXTURE(World, "a fault reaches dependants only") {
  const auto good = promise();
  const auto bad = promise();
  const auto both = promise();
  both->resolve(Value::array({Value::pending(good), Value::pending(bad)}));
  const auto alone = get_from(*this, good, {"a", "1"});
  bad->fail(type_error("broke"));
  good->resolve(json(R"({"a":[1,2]})"));
  CHECK(both->outcome().fault->message == "broke");
  CHECK(alone->outcome().value.json() == "2");
}

TEST_CASE_FIXTURE(World, "a result used many times over is held to message_size") {
  runtime.limits.message_size = 100;
  const auto part = promise();
  const auto whole = promise();
  whole->resolve(Value::array(std::vector(20, Value::pending(part))));
  part->resolve(json(R"("0123456789")"));
  CHECK(whole->outcome().fault->code == Code::too_large);
}

TEST_CASE_FIXTURE(World, "calls are pipelined until a get has to wait, and then keep their order") {
  const auto owner = make_rc<RecordingTarget>();
  const auto object = make_rc<RecordingTarget>();
  const auto result = promise();
  result->pipeline_to(owner);
  result->invoke({.path = {"early"}}, promise());
  get_from(*this, result, {"value"});
  result->invoke({.path = {"late"}}, promise());
  REQUIRE(owner->calls.size() == 1);
  result->resolve(Value(Rc<Target>(object)));
  CHECK(object->next().call.path == Path{"value"});
  CHECK(object->next().call.path == Path{"late"});
}

class UploadReader final : public Sink {
 public:
  using Sink::Sink;
  int credit = 0;

 private:
  bool ready() const override { return credit > 0; }
  void on_item(Value /*item*/) override { --credit; }
  void on_end(FaultRef /*fault*/) override {}
};

TEST_CASE_FIXTURE(World, "the timeout of an upload runs only while its reader makes no progress") {
  const auto source = make_rc<ManualSource>();
  const Value upload(make_rc<Stream>(runtime, Rc<Source>(source)));
  const auto reader = make_rc<UploadReader>(upload.stream());
  const auto result = promise();
  result->set_timeout(Duration(100), [] { return FaultRef(type_error("timed out")); });
  result->suspend_timeout_for(Value::array({upload}));
  reader->credit = 1;
  reader->pump();
  pass(Duration(500));
  CHECK(!result->settled());
  for (int item = 0; item < 5; ++item) source->push(Value::integer(item));
  for (int item = 0; item < 3; ++item) {
    pass(Duration(90));
    reader->credit = 1;
    reader->pump();
  }
  CHECK(!result->settled());
  pass(Duration(101));
  CHECK(result->settled());
}

}  // namespace
}  // namespace rpcgate::testing
