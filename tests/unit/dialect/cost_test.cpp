// What a message may cost: the limit on paths, and limits that must count at every stage.

#include "core/path_limit.hpp"
#include "dialect/support.hpp"

namespace rpcgate::testing {
namespace {

std::string repeated(std::string_view part, std::size_t count, std::string_view separator = ",") {
  std::string text;
  for (std::size_t i = 0; i < count; ++i) text += concat(i == 0 ? "" : separator, part);
  return text;
}

std::string call_of(std::string_view dialect, const std::string& segment, std::size_t count) {
  const std::string dotted = repeated(segment, count, ".");
  const std::string listed = repeated(concat('"', segment, '"'), count);
  if (dialect == "kkrpc") return concat(R"({"t":"q","id":"1","op":"call","a":[],"p":[)", listed, "]}");
  if (dialect == "kkrpc-0")
    return concat(R"({"type":"request","id":"1","args":[],"method":")", dotted, "\"}");
  if (dialect == "capnweb") return concat(R"(["stream",["pipeline",0,[)", listed, "],[]]]");
  return concat(R"({"jsonrpc":"2.0","id":1,"method":")", dotted, "\"}");
}

bool mentions(const std::string& frame, std::string_view words) {
  return frame.find(words) != std::string::npos;
}

/// The reply to a pull of that result.
std::string pulled(End& end, std::size_t id) {
  end.frames.clear();
  end.receive(concat(R"(["pull",)", id, "]"));
  return end.sent();
}

TEST_CASE("a path at the limit is served, and one past it is refused, in every dialect") {
  for (const dialect::Dialect& dialect : dialect::all_dialects()) {
    CAPTURE(dialect.name);
    Facing caller(dialect.name, Role::caller);
    for (const std::string& frame : {call_of(dialect.name, "a", kMostPathSegments + 1),
                                     call_of(dialect.name, std::string(kMostPathBytes + 1, 'a'), 1),
                                     call_of(dialect.name, std::string(kMostPathBytes / 2, 'a'), 2)}) {
      caller.end.receive(frame);
      CHECK(mentions(caller.end.sent(), "at most 4096 bytes and 128 segments"));
    }
    CHECK(caller.root->calls.empty());
    caller.end.receive(call_of(dialect.name, "a", kMostPathSegments));
    CHECK(caller.root->next().call.path.size() == kMostPathSegments);
    caller.end.receive(call_of(dialect.name, std::string(kMostPathBytes, 'a'), 1));
    CHECK(caller.root->next().call.path[0].size() == kMostPathBytes);
  }
}

TEST_CASE("paths that add up are held to the limit") {
  Facing caller("capnweb", Role::caller);
  const Path half(kMostPathSegments / 2, "a");
  const Rc<Target> longest = member_of(member_of(caller.root, half), half);
  CHECK(!longest->broken());
  CHECK(member_of(longest, {"a"})->broken()->code == Code::too_large);
  const Rc<Promise> result = caller.promise();
  longest->invoke({.path = {"a"}}, result);
  CHECK(result->outcome().fault->code == Code::too_large);

  const std::string path = repeated(R"("a")", 100);
  caller.end.receive(concat(R"(["push",["pipeline",0,[)", path, "]]]"));
  caller.root->next().result->fail(make_fault(Code::method_not_found, "only a namespace"));
  caller.end.receive(concat(R"(["push",["pipeline",1,[)", path, "],[]]]"));
  CHECK(mentions(pulled(caller.end, 2), "128 segments"));
  CHECK(caller.root->calls.empty());
}

TEST_CASE("capnweb: the stubs of a call whose path is too long are released") {
  Facing caller("capnweb", Role::caller);
  caller.end.receive(concat(R"(["push",["pipeline",0,[)", repeated("0", 200), R"(],[["export",-1]]]])"));
  caller.end_turn();
  CHECK(caller.end.sent() == R"(["release",-1,1])");
}

TEST_CASE("capnweb: calls on a pending result count toward calls_per_connection when they start") {
  Facing caller("capnweb", Role::caller);
  caller.runtime.limits.calls_per_connection = 3;
  const auto object = make_rc<RecordingTarget>();
  caller.end.receive(R"(["push",["pipeline",0,["open"],[]]])");
  for (int i = 0; i < 10; ++i) caller.end.receive(concat(R"(["push",["pipeline",1,["add"],[)", i, "]]]"));
  const Rc<Promise> opening = caller.root->next().result;
  std::size_t running = 3;
  SUBCASE("once it has arrived") { opening->resolve(Value(Rc<Target>(object))); }
  SUBCASE("when they are sent ahead of it") {
    opening->pipeline_to(object);
    running = 2;
  }
  for (std::size_t i = 0; i < 10; ++i) {
    CHECK(object->calls.size() == std::min(running, 10 - i));
    const auto [call, result] = object->next();
    CHECK(text_of(call.params) == concat('[', i, ']'));
    result->resolve({});
  }
}

TEST_CASE("capnweb: names for a pending result count until it settles, even when they are released") {
  Facing caller("capnweb", Role::caller);
  caller.runtime.limits.references_per_connection = 5;
  caller.end.receive(R"(["push",["pipeline",0,["slow"],[]]])");
  for (std::size_t id = 2; id <= 7; ++id) {
    caller.end.receive(R"(["push",["pipeline",1]])");
    CHECK(mentions(pulled(caller.end, id), "references_per_connection") == (id == 7));
    caller.end.receive(concat(R"(["release",)", id, ",1]"));
  }
}

TEST_CASE("capnweb: promises past references_per_connection are released, and not kept") {
  Facing caller("capnweb", Role::caller);
  caller.runtime.limits.references_per_connection = 5;
  std::string promises = "0";
  for (int id = 1; id <= 50; ++id) promises += concat(R"(,["promise",-)", id, "]");
  caller.end.receive(concat(R"(["push",[[)", promises, "]]]"));
  CHECK(caller.end.frames.size() == 45);
  CHECK(caller.end.peer->references() == 6);
}

TEST_CASE("capnweb: a reference that is repeated counts each time") {
  Facing caller("capnweb", Role::caller);
  caller.runtime.limits.references_per_connection = 20;
  caller.end.receive(R"(["push",["export",-1]])");
  for (int id = 1; id <= 5; ++id)
    caller.end.receive(concat(R"(["push",[[["pipeline",)", id, R"(],["pipeline",)", id, "]]]]"));
  CHECK(mentions(pulled(caller.end, 5), "resolve"));
  CHECK(mentions(pulled(caller.end, 6), "references_per_connection"));
}

/// A Cap'n Web caller whose allowance is 40 KiB, and whose result 1 takes just under 10 KiB.
struct HoldingResult : Facing {
  HoldingResult() : Facing("capnweb", Role::caller) {
    runtime.limits.send_buffer = 10 * kKiB;
    runtime.limits.message_size = 20 * kKiB;
    end.receive(concat(R"(["push",")", std::string(10'000, 'a'), "\"]"));
  }
};

TEST_CASE("capnweb: a result that is passed on many times counts for each call, until that ends") {
  HoldingResult caller;
  const auto pass_on = [&] { caller.end.receive(R"(["push",["pipeline",0,["m"],[["pipeline",1]]]])"); };
  for (int i = 0; i < 5; ++i) pass_on();
  CHECK(caller.root->calls.size() == 4);
  CHECK(mentions(pulled(caller.end, 6), "passes on at once"));
  caller.pass(Duration(1));
  pass_on();
  CHECK(caller.root->calls.size() == 4);
  caller.root->next().result->resolve({});
  pass_on();
  CHECK(caller.root->calls.size() == 4);
}

TEST_CASE("capnweb: a result that is pulled many times counts for that turn of the loop") {
  HoldingResult caller;
  std::size_t id = 1;
  const auto pull_again = [&] {
    caller.end.receive(R"(["push",["pipeline",1]])");
    const std::string reply = pulled(caller.end, ++id);
    caller.end.receive(concat(R"(["release",)", id, ",1]"));
    return reply;
  };
  for (int i = 0; i < 5; ++i) CHECK(mentions(pull_again(), "resolve"));
  CHECK(mentions(pull_again(), "limits.send_buffer"));
  caller.pass(Duration(1));
  CHECK(mentions(pull_again(), "resolve"));
}

TEST_CASE("capnweb: the items that wait in a caller's streams count together") {
  HoldingResult caller;
  const auto write_to_new_pipe = [&](int id) {
    caller.end.receive(R"(["pipe"])");
    caller.end.receive(
        concat(R"(["stream",["pipeline",)", id, R"(,["write"],[")", std::string(15'000, 'a'), "\"]]]"));
    caller.end.receive(concat(R"(["stream",["pipeline",)", id, R"(,["close"],[]]])"));
    caller.end.sent();
    return caller.end.sent();
  };
  for (const int id : {2, 5, 8}) CHECK(mentions(write_to_new_pipe(id), "resolve"));
  CHECK(mentions(write_to_new_pipe(11), "wait for their readers"));
  caller.end.receive(R"(["release",2,1])");
  CHECK(mentions(write_to_new_pipe(14), "resolve"));
}

TEST_CASE("capnweb: a Blob cannot be filled from results") {
  HoldingResult caller;
  caller.end.receive(R"(["pipe"])");
  const std::string write = R"(["stream",["pipeline",2,["write"],[["pipeline",1]]]])";
  const std::string blob = R"(["push",["blob","text/plain",["readable",2]]])";
  std::size_t id = 3;
  SUBCASE("before it is named") {
    caller.end.receive(write);
    caller.end.receive(blob);
    id = 4;
  }
  SUBCASE("after it is named") {
    caller.end.receive(blob);
    caller.end.receive(write);
  }
  caller.end_turn();
  CHECK(mentions(pulled(caller.end, id), "cannot be results"));
}

TEST_CASE("capnweb: a tree that is held twice is still too deep where it stands deeper") {
  Facing caller("capnweb", Role::caller);
  caller.end.receive(R"(["push",["pipeline",0,["m"],[]]])");
  const Value tree = Value::array({json(std::string(200, '[') + std::string(200, ']'))});
  Value deeper = tree;
  for (int i = 0; i < 100; ++i) deeper = Value::array({deeper});
  caller.root->next().result->resolve(Value::array({tree, deeper}));
  CHECK(mentions(pulled(caller.end, 1), "nests deeper"));
}

TEST_CASE("jsonrpc: answers that wait for the rest of their batch count toward calls_per_connection") {
  Facing caller("jsonrpc", Role::caller);
  caller.runtime.limits.calls_per_connection = 3;
  const std::string call = call_of("jsonrpc", "m", 1);
  caller.end.receive(concat("[1,", call, ',', call, ']'));
  caller.root->next().result->resolve({});
  caller.end.receive(call);
  CHECK(mentions(caller.end.sent(), "calls_per_connection"));
  caller.root->next().result->resolve({});
  CHECK(caller.end.sent_value().items().size() == 3);
  caller.end.receive(concat('[', repeated(call, 3), ']'));
  CHECK(caller.root->calls.size() == 3);
}

TEST_CASE("jsonrpc: the answers in all unfinished batches count together") {
  Facing caller("jsonrpc", Role::caller);
  caller.runtime.limits.send_buffer = caller.runtime.limits.message_size = 10 * kKiB;
  std::vector<Rc<Promise>> slow;
  const auto start_batch = [&] {
    caller.end.receive(concat('[', repeated(call_of("jsonrpc", "m", 1), 2), ']'));
    caller.root->next().result->resolve(Value::string(std::string(9000, 'a')));
    slow.push_back(caller.root->next().result);
  };
  for (int i = 0; i < 5; ++i) start_batch();
  slow[0]->resolve({});
  start_batch();
  for (std::size_t i = 0; i < slow.size(); ++i) {
    slow[i]->resolve({});
    CHECK(mentions(caller.end.sent(), "unfinished batches") == (i == 4));
  }
}

TEST_CASE("jsonrpc: the pulls of all flows count together, and a large error is sent whole only once") {
  Facing caller("jsonrpc", Role::caller);
  caller.runtime.limits.calls_per_connection = 20;
  const std::array sources{make_rc<ManualSource>(), make_rc<ManualSource>()};
  for (std::size_t flow = 1; flow <= 2; ++flow) {
    caller.end.receive(call_of("jsonrpc", "m", 1));
    caller.root->next().result->resolve(caller.stream_from(sources[flow - 1]));
    caller.end.frames.clear();
    for (int i = 0; i < 20; ++i) {
      caller.end.receive(concat(R"({"jsonrpc":"2.0","id":2,"params":[)", flow,
                                R"(],"method":"kotlinx.rpc.jsonrpc.internal.nextFlowValue"})"));
    }
    CHECK(caller.end.frames.size() == (flow == 1 ? 0 : 4));
  }
  caller.end.frames.clear();
  sources[0]->finish(Fault{.message = std::string(10'000, 'a')});
  REQUIRE(caller.end.frames.size() == 20);
  CHECK(caller.end.frames.front().size() > 10'000);
  CHECK(caller.end.frames.back().size() < 300);
}

}  // namespace
}  // namespace rpcgate::testing
