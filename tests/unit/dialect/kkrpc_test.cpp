#include "dialect/kkrpc/options.hpp"
#include "dialect/support.hpp"

namespace rpcgate::testing {
namespace {

TEST_CASE("kkrpc: envelopes are opened, and a fault's fields become own properties") {
  Facing caller("kkrpc", Role::caller);
  caller.end.receive(
      R"({"t":"q","id":"a","op":"call","p":["m","add"],"a":[{"__kkrpc_next_arg__":"value","v":1.10},2]})");
  const auto [call, result] = caller.root->next();
  CHECK(call.path == Path{"m", "add"});
  CHECK(text_of(call.params) == "[1.10,2]");
  result->fail(Fault{.name = "RangeError", .message = "far", .fields = json(R"({"code":7})")});
  CHECK(caller.end.sent() == R"({"t":"r","id":"a","e":{"n":"RangeError","m":"far","code":7}})");
}

TEST_CASE("kkrpc: a callback id that comes twice is released once, by its last holder") {
  Facing caller("kkrpc", Role::caller);
  for (const std::string id : {"a", "b"})
    caller.end.receive(R"({"t":"q","id":")" + id +
                       R"(","op":"call","p":["on"],"a":[{"__kkrpc_next_arg__":"callback","id":"f"}]})");
  caller.root->calls[0].call.params.at(0).target()->invoke({.params = json("[5]")}, caller.promise());
  CHECK(caller.end.sent() == R"({"t":"cb","id":"f","a":[5]})");
  caller.root->next();
  caller.end_turn();
  CHECK(caller.end.sent().empty());
  caller.root->next();
  caller.end_turn();
  CHECK(caller.end.sent() == R"({"t":"cbr","ids":["f"]})");
}

TEST_CASE("kkrpc: a reference in a late reply is released") {
  Facing upstream("kkrpc", Role::upstream);
  upstream.end.call({.path = {"open"}})->fail(type_error("timed out"));
  upstream.end.sent();
  upstream.end.receive(R"({"t":"r","id":"1","v":{"x":{"__kkrpc_ref__":true,"id":"o","kind":"object"}}})");
  upstream.end_turn();
  CHECK(text_of(upstream.end.sent_value()["p"]) == R"(["o","release"])");
}

TEST_CASE("kkrpc: without refs a stub is a callback, dropped when its call fails or its owner goes") {
  Facing upstream("kkrpc", Role::upstream,
                  dialect::Options()
                      .set(dialect::kkrpc::kStreamsFeature, false)
                      .set(dialect::kkrpc::kRefsFeature, false));
  const Rc<Target> stub = make_rc<RecordingTarget>();
  const auto result = upstream.end.call({.path = {"on"}, .params = Value::array({Value(stub)})});
  CHECK(upstream.end.sent_value()["a"].at(0)["__kkrpc_next_arg__"].equals("callback"));
  CHECK(upstream.end.peer->references() == 1);
  SUBCASE("fault") { result->fail(type_error("timed out")); }
  SUBCASE("owner") { stub->break_with(type_error("gone")); }
  CHECK(upstream.end.peer->references() == 0);
}

TEST_CASE("kkrpc: a stream is sent as far as its credit goes") {
  Facing caller("kkrpc", Role::caller);
  const auto source = make_rc<ManualSource>();
  caller.end.receive(R"({"t":"q","id":"a","op":"call","p":["count"],"a":[]})");
  caller.root->next().result->resolve(caller.stream_from(source));
  const std::string id(caller.end.sent_value()["v"]["id"].json());
  for (const char* item : {"1", "2"}) source->push(json(item));
  caller.end.receive(R"({"t":"sq","id":"b","sid":)" + id + R"(,"op":"pull","n":1})");
  CHECK(caller.end.sent_value()["v"].json() == "1");
  CHECK(caller.end.sent().empty());
  caller.end.receive(R"({"t":"sq","id":"c","sid":)" + id + R"(,"op":"return"})");
  CHECK(source->cancelled);
}

TEST_CASE("kkrpc-0: a string that looks like a callback is refused") {
  Facing upstream("kkrpc-0", Role::upstream);
  CHECK(
      upstream.end.call({.path = {"echo"}, .params = json(R"(["__callback__x"])")})->outcome().fault->code ==
      Code::untranslatable);
  const auto result = upstream.end.call({.path = {"nope"}, .params = json("[]")});
  const std::string id(upstream.end.sent_value()["id"].json());
  upstream.end.receive(R"({"type":"response","id":)" + id +
                       R"(,"args":{"error":"Method nope is not a function"}})");
  CHECK(result->outcome().fault->code == Code::method_not_found);
}

}  // namespace
}  // namespace rpcgate::testing
