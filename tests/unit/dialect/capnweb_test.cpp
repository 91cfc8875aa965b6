#include "dialect/support.hpp"

namespace rpcgate::testing {
namespace {

TEST_CASE("capnweb: every value comes back as it was sent") {
  for (const std::string expression :
       {R"([[1,[[2]],{"k":[[]],"s":"[\\\"]"}]])", R"([["date",1]])", R"(["date",0])",
        R"(["bigint","-100000000000000000000"])", R"(["bytes","AQI"])",
        R"(["bytes","AACAPw","Float32Array"])", R"({"a":["undefined"],"b":["-inf"]})",
        R"(["url","https://example.com/?a#b"])", R"(["error","RangeError","far",null,{"at":[[1]]}])",
        R"(["headers",[["a","1"],["b","2"]]])",
        R"(["response","hi",{"status":201,"statusText":"","headers":[]}])"}) {
    Facing caller("capnweb", Role::caller);
    caller.end.receive(R"(["push",)" + expression + "]");
    caller.end.receive(R"(["pull",1])");
    CHECK(caller.end.sent() == R"(["resolve",1,)" + expression + "]");
  }
}

TEST_CASE("capnweb: a value that JavaScript would refuse fails its call, and goes no further") {
  for (const std::string expression :
       {R"(["url","http://["])", R"(["bigint","1x"])", R"(["bytes","AQI","Float32Array"])",
        R"(["headers",[["a b","1"]]])", R"(["request","https://a.example/",{"body":"x"}])",
        R"(["response",null,{"status":99}])"}) {
    Facing caller("capnweb", Role::caller);
    caller.end.receive(R"(["push",["pipeline",0,["echo"],[)" + expression + "]]]");
    caller.end.receive(R"(["pull",1])");
    CHECK(caller.end.sent_value().at(0).equals("reject"));
    CHECK(caller.root->calls.empty());
  }
}

TEST_CASE("capnweb: a protocol error aborts the session") {
  for (const char* frame :
       {R"(["pull",9])", R"(["release",1,1])", R"(["push",["pipeline",-4]])", R"(["push",[1,2]])",
        R"(["resolve",3,1])", R"(["push",["readable",0]])", "{}", "nonsense"}) {
    Facing caller("capnweb", Role::caller);
    caller.end.receive(frame);
    CHECK(caller.end.sent_value().at(0).equals("abort"));
    CHECK(caller.end.peer->closed());
  }
}

TEST_CASE("capnweb: a stub is released with the number of times that it came") {
  Facing caller("capnweb", Role::caller);
  caller.end.receive(R"(["push",["pipeline",0,["on"],[["export",-1],["export",-1]]]])");
  caller.root->next();
  caller.end_turn();
  CHECK(caller.end.sent() == R"(["release",-1,2])");
}

TEST_CASE("capnweb: the calls of a map queue at calls_per_connection") {
  Facing caller("capnweb", Role::caller);
  caller.runtime.limits.calls_per_connection = 2;
  caller.end.receive(R"(["push",[[1,2,3]]])");
  caller.end.receive(
      R"(["push",["remap",1,[],[["import",0]],[["pipeline",-1,["f"],[["pipeline",0]]],{"y":["pipeline",1]}]]])");
  caller.end.receive(R"(["pull",2])");
  CHECK(caller.root->calls.size() == 2);
  while (!caller.root->calls.empty()) {
    const auto [call, result] = caller.root->next();
    result->resolve(call.params.at(0));
  }
  CHECK(caller.end.sent() == R"(["resolve",2,[[{"y":1},{"y":2},{"y":3}]]])");
}

TEST_CASE("capnweb: a mapper that doubles its value at every step is refused") {
  Facing caller("capnweb", Role::caller);
  std::string instructions = "0";
  for (int i = 1; i < 100; ++i)
    instructions += concat(R"(,[[["pipeline",)", i, R"(],["pipeline",)", i, "]]]");
  caller.end.receive(R"(["push",1])");
  caller.end.receive(R"(["push",["remap",1,[],[],[)" + instructions + "]]]");
  caller.end.receive(R"(["pull",2])");
  CHECK(caller.end.sent_value().at(2).at(1).equals("TooLarge"));
}

TEST_CASE("capnweb: a call on a pending result is sent at once") {
  Facing upstream("capnweb", Role::upstream);
  const auto counter = upstream.end.call({.path = {"open"}});
  counter->invoke({.path = {"increment"}, .params = json("[5]")}, upstream.promise());
  CHECK(upstream.end.frames ==
        std::deque<std::string>{R"(["push",["pipeline",0,["open"],[]]])", R"(["pull",1])",
                                R"(["push",["pipeline",1,["increment"],[5]]])", R"(["pull",2])"});
}

TEST_CASE("capnweb: writes go unanswered while the reader is behind, and are rejected when it cancels") {
  Facing caller("capnweb", Role::caller);
  caller.end.receive(R"(["pipe"])");
  caller.end.receive(R"(["push",["pipeline",0,["sum"],[["readable",1]]]])");
  const auto sink = make_rc<RecordingSink>(caller.root->calls[0].call.params.at(0).stream());
  const std::string write =
      R"(["stream",["pipeline",1,["write"],[")" + std::string(Stream::kBudget, 'x') + R"("]]])";
  caller.end.receive(write);
  CHECK(caller.end.sent().empty());
  sink->allow(1);
  CHECK(caller.end.sent() == R"(["resolve",3,["undefined"]])");
  caller.end.receive(write);
  sink->cancel();
  CHECK(caller.end.sent_value().at(0).equals("reject"));
}

}  // namespace
}  // namespace rpcgate::testing
