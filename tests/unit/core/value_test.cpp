#include "core/param_place.hpp"
#include "core/rewrite.hpp"
#include "core/support.hpp"

namespace rpcgate::testing {
namespace {

TEST_CASE("a slice keeps its text, and of two members with one name the last counts") {
  const Value value = json(R"({"a": 1.10, "\u0062": [1e400, "\ud83d"], "a": 18446744073709551617})");
  CHECK(value["a"].json() == "18446744073709551617");
  CHECK(value["b"].at(1).json() == R"("\ud83d")");
  CHECK(!value["c"].defined());
}

TEST_CASE("a word is found wherever it stands, also when a letter is escaped") {
  for (std::size_t before = 0; before < 140; ++before) {
    for (const std::size_t after : {0, 1, 20}) {
      const auto holding = [&](std::string_view text) {
        return json(concat('"', std::string(before, '_'), text, std::string(after, 'x'), '"'));
      };
      CHECK(may_mention(holding("__word"), "__word"));
      CHECK(may_mention(holding("__w\\u006frd"), "__word"));
      CHECK(!may_mention(holding("__wor\\u00e9"), "__word"));
    }
  }
}

TEST_CASE("a parameter is found by name or index in either form of params") {
  const Signature signature{.params = std::vector<std::string>{"n", "items", "_ctx"}};
  for (const Value& params : {json("[1,2]"), json(R"({"items":2,"n":1})")}) {
    CHECK(ParamPlace(params, signature, std::nullopt).get().json() == "2");
    CHECK(ParamPlace(params, signature, std::string("n")).get().json() == "1");
    CHECK(ParamPlace(params, signature, std::size_t{1}).get().json() == "2");
  }
  const Value sole = json(R"([{"items":2}])");
  CHECK(ParamPlace(sole, {}, std::string("items")).with(json("3")).at(0)["items"].json() == "3");
}

}  // namespace
}  // namespace rpcgate::testing
