#include "dialect/support.hpp"

namespace rpcgate::testing {
namespace {

std::string pull_of(int id, std::string_view flow) {
  return concat(R"({"jsonrpc":"2.0","id":)", id,
                R"(,"method":"kotlinx.rpc.jsonrpc.internal.nextFlowValue","params":[)", flow, "]}");
}

TEST_CASE("jsonrpc: a batch is answered as one, in its order, without its notifications") {
  Facing caller("jsonrpc", Role::caller);
  caller.end.receive(R"([{"jsonrpc":"2.0","id":"007","method":"a"},7,{"jsonrpc":"2.0","method":"b"}])");
  CHECK(caller.end.sent().empty());
  caller.root->next().result->resolve(json("1e400"));
  const Value answers = caller.end.sent_value();
  CHECK(answers.items().size() == 2);
  CHECK(answers.at(0).json() == R"({"jsonrpc":"2.0","id":"007","result":1e400})");
  CHECK(answers.at(1)["error"]["code"].json() == "-32600");
  caller.root->next().result->resolve({});
}

TEST_CASE("jsonrpc: overlapping pulls are answered in order, and a failure never reads as completion") {
  Facing caller("jsonrpc", Role::caller);
  const auto source = make_rc<ManualSource>();
  caller.end.receive(R"({"jsonrpc":"2.0","id":1,"method":"count"})");
  caller.root->next().result->resolve(caller.stream_from(source));
  const std::string flow(caller.end.sent_value()["result"].json());
  CHECK(source->demands == 0);
  for (const int id : {2, 3}) caller.end.receive(pull_of(id, flow));
  source->push(json("10"));
  source->finish(Fault{.message = "broke", .fields = json(R"({"code":-32001})")});
  CHECK(caller.end.sent() == R"({"jsonrpc":"2.0","id":2,"result":10})");
  CHECK(caller.end.sent() == R"({"jsonrpc":"2.0","id":3,"error":{"code":-32000,"message":"broke"}})");
}

TEST_CASE("jsonrpc: items keep the order of the pulls, however the replies come") {
  Facing upstream("jsonrpc", Role::upstream);
  const auto result = upstream.end.call({.path = {"count"}, .stream = StreamMode::server});
  upstream.end.receive(R"({"jsonrpc":"2.0","id":1,"result":42})");
  const auto sink = make_rc<RecordingSink>(result->outcome().value.stream());
  sink->allow(10);
  upstream.end.receive(R"({"jsonrpc":"2.0","id":4,"error":{"code":-32001,"message":""}})");
  upstream.end.receive(R"({"jsonrpc":"2.0","id":3,"result":"b"})");
  upstream.end.receive(R"({"jsonrpc":"2.0","id":2,"result":"a"})");
  CHECK(sink->items == std::vector<std::string>{R"("a")", R"("b")"});
  CHECK((sink->ends == 1 && !sink->fault));
  CHECK(!upstream.end.peer->awaits_replies());
}

TEST_CASE("jsonrpc: a flow whose id comes after its call was given up is cancelled") {
  Facing upstream("jsonrpc", Role::upstream);
  upstream.end.call({.path = {"count"}, .stream = StreamMode::server})->fail(type_error("timed out"));
  upstream.end.sent();
  upstream.end.receive(R"({"jsonrpc":"2.0","id":1,"result":42})");
  upstream.end_turn();
  CHECK(upstream.end.sent_value()["method"].equals("kotlinx.rpc.jsonrpc.internal.cancelFlow"));
}

TEST_CASE("jsonrpc: after a half-close a flow serves the pulls that came, and is then cancelled") {
  Facing caller("jsonrpc", Role::caller);
  const auto source = make_rc<ManualSource>();
  caller.end.receive(R"({"jsonrpc":"2.0","id":1,"method":"count"})");
  SUBCASE("opened before") {
    caller.root->next().result->resolve(caller.stream_from(source));
    caller.end.receive(pull_of(2, caller.end.sent_value()["result"].json()));
    caller.end.peer->end_input(type_error("half-closed"));
    source->push(json("10"));
    CHECK(caller.end.sent_value()["result"].json() == "10");
    caller.pass(Duration(1000));
  }
  SUBCASE("opened after") {
    caller.end.peer->end_input(type_error("half-closed"));
    caller.root->next().result->resolve(caller.stream_from(source));
  }
  CHECK(source->cancelled);
  CHECK(caller.end.peer->idle());
}

TEST_CASE("jsonrpc: the end of an upload that the upstream never pulls is not kept for ever") {
  Facing upstream("jsonrpc", Role::upstream);
  const auto source = make_rc<ManualSource>();
  upstream.end.call({.path = {"sum"}, .params = Value::array({upstream.stream_from(source)})});
  upstream.end.receive(pull_of(1, "1"));
  source->push(json("10"));
  source->finish();
  upstream.end.receive(R"({"jsonrpc":"2.0","id":1,"result":10})");
  CHECK(upstream.end.peer->references() == 1);
  upstream.pass(upstream.runtime.limits.idle_timeout + Duration(1));
  CHECK(upstream.end.peer->references() == 0);
}

TEST_CASE("xrpc: a reply that is only an id is a result of nothing") {
  Facing upstream("xrpc", Role::upstream);
  const auto result = upstream.end.call({.path = {"note"}});
  upstream.end.receive(R"({"id":1})");
  CHECK((result->settled() && !result->outcome().fault));
}

TEST_CASE("xrpc: a callback's name brings its invocations as notifications") {
  Facing caller("xrpc", Role::caller);
  caller.root->signature.callback = "onStep";
  caller.end.receive(R"({"id":1,"method":"run","params":{"onStep":"job.step"}})");
  caller.root->calls[0].call.params["onStep"].target()->invoke({.params = json("[1]")}, caller.promise());
  CHECK(caller.end.sent() == R"({"jsonrpc":"2.0","method":"job.step","params":[1]})");
}

TEST_CASE("xrpc: an error has a level and a codename") {
  Facing caller("xrpc", Role::caller);
  caller.end.receive(R"({"id":"","method":"a"})");
  caller.root->next().result->fail(make_fault(Code::method_not_found, "no"));
  const Value response = caller.end.sent_value();
  CHECK(!response["id"].text().empty());
  CHECK(response["error"]["level"].equals("warning"));
  CHECK(response["error"]["codename"].equals("method-not-found"));
}

}  // namespace
}  // namespace rpcgate::testing
