// Releases wait for the end of the turn, and what happens in between must not notice.

#include "dialect/support.hpp"

namespace rpcgate::testing {
namespace {

using Frames = std::deque<std::string>;

constexpr const char* kCallWithCallback =
    R"({"t":"q","id":"a","op":"call","p":["on"],"a":[{"__kkrpc_next_arg__":"callback","id":"f"}]})";
constexpr const char* kCallWithStream =
    R"({"t":"q","id":"a","op":"call","p":["sum"],"a":[{"__kkrpc_next_stream__":"async-iterable","id":"s"}]})";
constexpr const char* kCallbackRelease = R"({"t":"cbr","ids":["f"]})";

TEST_CASE("a dropped import stops counting at once, and is released at the end of the turn") {
  Facing caller("kkrpc", Role::caller);
  caller.end.receive(kCallWithCallback);
  caller.root->next().result->resolve({});
  caller.end.sent();
  CHECK(caller.end.frames.empty());
  CHECK(caller.end.peer->references() == 0);
  // A link that closes when the peer is idle would otherwise lose the release.
  CHECK(!caller.end.peer->idle());
  const int reports = caller.end.idle_reports;
  caller.end_turn();
  CHECK(caller.end.frames == Frames{kCallbackRelease});
  CHECK(caller.end.peer->idle());
  CHECK(caller.end.idle_reports == reports + 1);
}

TEST_CASE("kkrpc: an id that comes again before its release is sent stays with its new holder") {
  Facing caller("kkrpc", Role::caller);
  caller.end.receive(kCallWithCallback);
  caller.root->next();
  caller.end.receive(kCallWithCallback);
  SUBCASE("who keeps it past the turn") {
    caller.end_turn();
    CHECK(caller.end.frames.empty());
  }
  SUBCASE("who drops it in the same turn") {}
  caller.root->next();
  caller.end_turn();
  CHECK(caller.end.frames == Frames{kCallbackRelease});
}

TEST_CASE("capnweb: an id that comes again before its release is sent is released once for each time") {
  Facing caller("capnweb", Role::caller);
  const std::string push = R"(["push",["pipeline",0,["on"],[["export",-1]]]])";
  caller.end.receive(push);
  caller.root->next();
  caller.end.receive(push);
  for (int turn = 0; turn < 2; ++turn) {
    caller.end_turn();
    CHECK(std::exchange(caller.end.frames, {}) == Frames{R"(["release",-1,1])"});
    caller.root->calls.clear();
  }
}

TEST_CASE("a dropped stream is cancelled at the end of the turn, or before its id can come again") {
  Facing caller("kkrpc", Role::caller);
  caller.runtime.limits.references_per_connection = 1;
  caller.end.receive(kCallWithStream);
  caller.root->next();
  CHECK(caller.end.frames.empty());
  CHECK(caller.end.peer->references() == 0);
  SUBCASE("the turn ends") { caller.end_turn(); }
  SUBCASE("the id comes again") {
    caller.end.receive(kCallWithStream);
    CHECK(caller.root->calls.at(0).call.params.at(0).is(Kind::stream));
  }
  CHECK(caller.end.sent_value()["op"].equals("return"));
  CHECK(caller.end.frames.empty());
}

TEST_CASE("a one-shot link has its releases by the time that its input ends") {
  Facing caller("capnweb", Role::caller, {}, true);
  caller.end.receive(R"(["push",["pipeline",0,["echo"],[["promise",-1]]]])");
  SUBCASE("of a promise that was resolved") { caller.end.receive(R"(["resolve",-1,5])"); }
  SUBCASE("of one that never will be") {}
  caller.end.peer->end_input(type_error("the body has ended"));
  CHECK(caller.end.frames == Frames{R"(["release",-1,1])"});
}

TEST_CASE("no reply is awaited once the input has ended") {
  Facing caller("capnweb", Role::caller);
  caller.end.peer->end_input(type_error("half-closed"));
  caller.end.receive(R"(["push",["promise",-1]])");
  CHECK(!caller.end.peer->awaits_replies());
  caller.end_turn();
  CHECK(caller.end.peer->idle());
}

TEST_CASE("a closed peer lives until the end of the turn") {
  struct Root final : RecordingTarget {
    explicit Root(bool& flag) : destroyed(flag) {}
    ~Root() override { destroyed = true; }
    bool& destroyed;
  };
  bool destroyed = false;
  World world;
  End(world, "jsonrpc", Role::caller, make_rc<Root>(destroyed)).close();
  CHECK(!destroyed);
  world.end_turn();
  CHECK(destroyed);
}

}  // namespace
}  // namespace rpcgate::testing
