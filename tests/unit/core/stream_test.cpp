#include "core/collect.hpp"
#include "core/support.hpp"

namespace rpcgate::testing {
namespace {

struct Flowing : World {
  Rc<ManualSource> source = make_rc<ManualSource>();
  Rc<RecordingSink> sink = make_rc<RecordingSink>(make_rc<Stream>(runtime, Rc<Source>(source)));
};

TEST_CASE_FIXTURE(Flowing, "a stream is cold until its reader starts") {
  sink->resume();
  CHECK(source->demands == 0);
  sink->allow(1);
  CHECK(source->demands == 1);
}

TEST_CASE_FIXTURE(Flowing, "a fault comes after the items so far, and once") {
  source->push(json("1"));
  source->push(json("2"));
  source->finish(type_error("broke"));
  source->finish();
  sink->allow(1);
  CHECK(sink->ends == 0);
  sink->allow(5);
  CHECK(sink->items == std::vector<std::string>{"1", "2"});
  CHECK(sink->ends == 1);
  CHECK(sink->fault->message == "broke");
}

TEST_CASE_FIXTURE(Flowing, "letting go of a stream cancels its producer at the end of the turn") {
  sink = nullptr;
  CHECK(gauges.streams_open.value() == 0);
  CHECK(!source->cancelled);
  end_turn();
  CHECK(source->cancelled);
}

TEST_CASE_FIXTURE(Flowing, "a producer that ignores backpressure is stopped at send_buffer") {
  runtime.limits.send_buffer = kMiB;
  for (int i = 0; i < 2000; ++i) source->push(Value::string(std::string(1000, 'x')));
  CHECK(source->cancelled);
  sink->allow(2000);
  CHECK(sink->fault->code == Code::overloaded);
}

TEST_CASE_FIXTURE(Flowing, "what a departed producer left is kept only while it is being read") {
  for (const char* item : {"1", "2", "3"}) source->push(json(item));
  source->abandon(type_error("gone"));
  sink->allow(1);
  pass(Duration(1001));
  CHECK(sink->ends == 0);
  pass(Duration(1001));
  CHECK(sink->ends == 1);
  CHECK(sink->fault->message == "gone");
}

TEST_CASE_FIXTURE(World, "a stream is collected within message_size") {
  runtime.limits.message_size = 20;
  const auto source = make_rc<ManualSource>();
  const auto whole = promise();
  collect_streams(Value(make_rc<Stream>(runtime, Rc<Source>(source))), kStreams, whole);
  source->push(json("1"));
  SUBCASE("to its end") {
    source->finish();
    CHECK(whole->outcome().value.at(0).json() == "1");
  }
  SUBCASE("or refused") {
    source->push(Value::string(std::string(20, 'x')));
    CHECK(whole->outcome().fault->code == Code::too_large);
    CHECK(source->cancelled);
  }
}

TEST_CASE("credit narrows to one item when items are large") {
  CreditWindow window(64);
  const std::size_t first = window.grant(0);
  for (std::size_t i = 0; i < first; ++i) window.spend(kMiB);
  CHECK(window.grant(1) == 0);
  CHECK(window.grant(0) == 1);
}

}  // namespace
}  // namespace rpcgate::testing
