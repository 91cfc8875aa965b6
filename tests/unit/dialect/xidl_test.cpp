#include "dialect/support.hpp"
#include "dialect/xidl/options.hpp"

namespace rpcgate::testing {
namespace {

std::string push_of(int seq, std::string_view data, std::string_view id = "") {
  return concat(R"({"jsonrpc":"2.0",)", id, R"("method":"room.push","params":{"seq":)", seq,
                R"(,"kind":"next","data":)", data, "}}");
}

TEST_CASE("xidl: an attribute's setter is a set, which returns nothing") {
  Facing caller("xidl", Role::caller);
  caller.end.receive(R"({"jsonrpc":"2.0","id":1,"method":"Box.set_attribute_size","params":{"size":5}})");
  const auto [call, result] = caller.root->next();
  CHECK((call.op == Op::set && call.path == Path{"Box", "size"} && text_of(call.params) == "[5]"));
  result->resolve(json("5"));
  CHECK(caller.end.sent_value()["result"].json() == "{}");
}

TEST_CASE("xidl: a repeated seq is dropped, and a step back is refused") {
  Facing caller("xidl", Role::caller);
  caller.root->signature.stream = StreamMode::bidi;
  for (const int seq : {1, 1, 5}) caller.end.receive(push_of(seq, std::to_string(seq)));
  const auto sink = make_rc<RecordingSink>(caller.root->calls[0].call.params.at(0).stream());
  sink->allow(10);
  CHECK(sink->items == std::vector<std::string>{"1", "5"});
  caller.end.receive(push_of(3, "3", R"("id":9,)"));
  CHECK(caller.end.sent_value()["error"]["code"].json() == "-32600");
  CHECK(sink->ends == 0);
  caller.end.receive(push_of(3, "3"));
  CHECK(caller.end.sent_value()["params"]["kind"].equals("error"));
  CHECK(sink->fault);
}

TEST_CASE("xidl: a first push that crosses the end of its stream opens no second one") {
  Facing caller("xidl", Role::caller);
  caller.root->signature.stream = StreamMode::client;
  caller.end.receive(R"({"jsonrpc":"2.0","id":1,"method":"room"})");
  caller.root->next().result->fail(type_error("broke"));
  caller.end.receive(push_of(1, "1"));
  CHECK(caller.root->calls.empty());
  caller.end.receive(push_of(1, "1"));
  CHECK(caller.root->next().call.path == Path{"room"});
}

TEST_CASE("xidl: an upstream's frames before the answer belong to the old stream") {
  Facing upstream("xidl", Role::upstream);
  const auto result = upstream.end.call({.path = {"room"}, .stream = StreamMode::server});
  CHECK(!upstream.end.peer->can_take({.path = {"room"}, .stream = StreamMode::server}));
  upstream.end.receive(push_of(7, "0"));
  upstream.end.receive(R"({"jsonrpc":"2.0","id":1,"result":null})");
  upstream.end.receive(push_of(1, "1"));
  const auto sink = make_rc<RecordingSink>(result->outcome().value.stream());
  sink->allow(10);
  CHECK(sink->items == std::vector<std::string>{"1"});
  upstream.end.sent();
  sink->cancel();
  CHECK(upstream.end.sent_value()["method"].equals("room.cancel"));
  CHECK(upstream.end.peer->idle());
}

TEST_CASE("xidl: a stalled reader pauses its connection, but loses its stream if others wait there") {
  Facing upstream("xidl", Role::upstream);
  const auto result = upstream.end.call({.path = {"room"}, .stream = StreamMode::server});
  upstream.end.receive(R"({"jsonrpc":"2.0","id":1,"result":null})");
  const auto sink = make_rc<RecordingSink>(result->outcome().value.stream());
  for (int seq = 1; !upstream.end.paused; ++seq)
    upstream.end.receive(push_of(seq, '"' + std::string(64 * kKiB, 'x') + '"'));
  upstream.pass(Duration(1000));
  CHECK(upstream.end.paused);
  upstream.end.call({.path = {"other"}});
  upstream.pass(Duration(1000));
  CHECK(!upstream.end.paused);
  sink->allow(100);
  CHECK(sink->fault->code == Code::overloaded);
}

TEST_CASE("xidl: in runtime mode a client stream is bare values up to a half-close") {
  Facing caller("xidl", Role::caller, dialect::Options().set(dialect::xidl::kRuntimeStreams, true));
  caller.root->signature.stream = StreamMode::client;
  caller.end.receive(R"({"jsonrpc":"2.0","id":1,"method":"sum","params":null})");
  CHECK(caller.end.sent() == R"({"jsonrpc":"2.0","id":1,"result":null})");
  const auto [call, result] = caller.root->next();
  const auto sink = make_rc<RecordingSink>(call.params.at(0).stream());
  sink->allow(10);
  caller.end.receive("2");
  caller.end.peer->end_input(type_error("half-closed"));
  CHECK((sink->items.size() == 1 && sink->ends == 1 && !sink->fault));
  result->resolve(json("2"));
  CHECK(caller.end.sent() == R"({"return":2})");
  CHECK(caller.end.output_ended);
}

}  // namespace
}  // namespace rpcgate::testing
