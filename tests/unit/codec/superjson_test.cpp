#include "codec/superjson.hpp"

#include "codec/support.hpp"
#include "core/rich.hpp"

namespace rpcgate::codec {
namespace {

std::string typed_frame(std::string_view json, std::string_view values) {
  return concat(R"({"json":)", json, R"(,"meta":{"values":)", values, R"(,"v":1}})");
}

std::string shared_frame(std::string_view json, std::string_view equalities) {
  return concat(R"({"json":)", json, R"(,"meta":{"referentialEqualities":)", equalities, "}}");
}

TEST_CASE("the places that SuperJSON's meta names are bounded by the frame's size") {
  std::string values;
  for (int i = 0; i < 30'000; ++i)
    values += concat(i == 0 ? "{\"" : ",\"", i, R"(...............":["Date"])");
  check_unreadable(kSuperjson, typed_frame("[]", values + '}'), Code::too_large, "nest them less");
}

TEST_CASE("SuperJSON reads as rich values, and is written again byte for byte") {
  struct Row {
    const char* json;
    const char* values;
    const char* plain;
  };
  for (const Row& row : {
           Row{R"("1970-01-01T00:00:00.000Z")", R"(["Date"])", R"("1970-01-01T00:00:00.000Z")"},
           {R"({"a":null,"b":[null]})", R"({"a":["undefined"],"b.0":["undefined"]})", R"({"b":[null]})"},
           {R"(["12","NaN"])", R"({"0":["bigint"],"1":["number"]})", R"(["12","NaN"])"},
           {R"(["http://a/","/x/g"])", R"({"0":["URL"],"1":["regexp"]})", R"(["http://a/","/x/g"])"},
           {"[[1,255]]", R"({"0":[["typed-array","Uint8Array"]]})", R"(["Af8="])"},
           {R"([[1,"NaN"]])", R"({"0":[["typed-array","Float32Array"]]})", R"(["AACAPwAAwH8="])"},
           {R"([["-1"]])", R"({"0":[["typed-array","BigInt64Array"]]})", R"(["//////////8="])"},
           {R"({"s":[1,"2"]})", R"({"s":["set",{"1":["bigint"]}]})", R"({"s":[1,"2"]})"},
           {R"({"m":[["k",null]]})", R"({"m":["map",{"0.1":["undefined"]}]})", R"({"m":[["k",null]]})"},
           {R"([{"name":"E","message":"m","cause":"1"}])", R"({"0":["Error",{"cause":["bigint"]}]})",
            R"([{"name":"E","message":"m"}])"},
           {R"({"a.b":{"c\\":{"":null}}})", R"({"a\\.b.c\\\\.":["undefined"]})", R"({"a.b":{"c\\":{}}})"},
       }) {
    const std::string frame = typed_frame(row.json, row.values);
    const Value value = decoded(kSuperjson, frame);
    CHECK(to_json(value) == row.plain);
    CHECK(encoded(kSuperjson, value) == frame);
  }
}

TEST_CASE("plain data stays a slice, wrapped or not") {
  CHECK(decoded(kSuperjson, R"({"id":1,"n":1.10})").json() == R"({"id":1,"n":1.10})");
  CHECK(decoded(kSuperjson, R"({"json":{"n":1e400}})").json() == R"({"n":1e400})");
  CHECK(decoded(kSuperjson, typed_frame(R"([{"n":1.10},"1"])", R"({"1":["bigint"]})")).at(0).json() ==
        R"({"n":1.10})");
  CHECK(decoded(kSuperjson, shared_frame("[[1],[1]]", R"({"0":["1"]})")).json() == "[[1],[1]]");
  CHECK(encoded(kSuperjson, Value::literal(R"({"json":1})")) == R"({"json":{"json":1}})");
}

TEST_CASE("older SuperJSON does not escape a backslash in a path") {
  CHECK(decoded(kSuperjson, R"({"json":{"a\\\\b":"1"},"meta":{"values":{"a\\\\b":["bigint"]}}})")["a\\\\b"]
            .rich());
}

TEST_CASE("a Buffer is bytes, a class is its data, and a stack is dropped") {
  const Value value = decoded(
      kSuperjson,
      typed_frame(R"([[1],{"x":1},{"name":"E","message":"m","stack":"at"},"-0"])",
                  R"({"0":[["typed-array","Buffer"]],"1":[["class","P"]],"2":["Error"],"3":["number"]})"));
  CHECK(to_json(value) == R"(["AQ==",{"x":1},{"name":"E","message":"m"},-0])");
  CHECK_FALSE(value.at(2).rich()->detail.defined());
}

TEST_CASE("deduplicated repeats are filled in, within a bound") {
  CHECK(to_json(decoded(kSuperjson, shared_frame(R"({"a":[1],"b":null})", R"({"a":["b"]})"))) ==
        R"({"a":[1],"b":[1]})");
  std::string json = "[[\"" + std::string(10'000, 'x') + "\"]";
  std::string equalities;
  for (int level = 1; level <= 12; ++level) {
    json += ",[null,null]";
    equalities += concat(level == 1 ? "{\"" : ",\"", level - 1, "\":[\"", level, ".0\",\"", level, ".1\"]");
  }
  check_unreadable(kSuperjson, shared_frame(json + ']', equalities + '}'), Code::too_large,
                   "repeats its parts");
}

TEST_CASE("circular values and symbols cannot be passed on") {
  check_unreadable(kSuperjson, shared_frame(R"({"a":{"me":null}})", R"({"a":["a.me"]})"),
                   Code::untranslatable, "circular");
  check_unreadable(kSuperjson, shared_frame(R"({"me":null})", R"([["me"]])"), Code::untranslatable,
                   "circular");
  check_unreadable(kSuperjson, typed_frame(R"(["s"])", R"({"0":[["symbol","s"]]})"), Code::untranslatable,
                   "symbol");
}

TEST_CASE("meta that does not fit its data is refused") {
  for (const auto& [json, values] : {
           std::pair{R"(["soon"])", R"({"0":["Date"]})"},
           {R"(["1.5"])", R"({"0":["bigint"]})"},
           {R"(["1"])", R"({"0":["number"]})"},
           {"[1]", R"({"0":["set"]})"},
           {"[[1]]", R"({"0":["map"]})"},
           {"[{}]", R"({"0":["Error"]})"},
           {"[[256]]", R"({"0":[["typed-array","Uint8Array"]]})"},
           {"[[1]]", R"({"0":[["typed-array","Function"]]})"},
           {"[1]", R"({"0":["Temporal"]})"},
           {"[1]", R"({"1":["undefined"]})"},
           {"[1]", R"({"0":"undefined"})"},
       }) {
    check_unreadable(kSuperjson, typed_frame(json, values), Code::parse_error, "invalid SuperJSON");
  }
}

TEST_CASE("the wrapper does not count toward the depth, and paths do") {
  const std::string deepest = std::string(16, '[') + std::string(16, ']');
  CHECK(decoded(kSuperjson, R"({"json":)" + deepest + '}').json() == deepest);
  check_unreadable(kSuperjson, R"({"json":[)" + deepest + "]}", Code::too_large, "limits.depth");
  check_unreadable(kSuperjson, typed_frame("1", "{\"" + std::string(100, '.') + "\":[\"Date\"]}"),
                   Code::too_large, "limits.depth");
}

TEST_CASE("a SuperJSON type applies to the last member of its name alone") {
  const Value value = decoded(kSuperjson, typed_frame(R"({"a":"1","a":"2"})", R"({"a":["bigint"]})"));
  CHECK(value.members()[0].value.is(Kind::string));
  CHECK(value["a"].is(Kind::rich));
  check_unreadable(kSuperjson, typed_frame(R"({"a":"1","a":"2"})", R"({"a":["bigint"],"b":["bigint"]})"),
                   Code::parse_error, "meta has a path");
}

TEST_CASE("unreadable SuperJSON still tells its id") {
  CHECK(decode_superjson(typed_frame(R"({"id":"a","v":1})", R"({"v":["Date"]})"), kDepth)
            .message["id"]
            .equals("a"));
  CHECK(decode_superjson(R"({"json":{"id":"a","v":oops}})", kDepth).message["id"].equals("a"));
  const Value cut =
      outline_superjson(R"({"json":{"id":"a","v":"xx)", R"(xx","t":"r"},"meta":{"values":{"u":["Date"]}}})");
  CHECK(to_json(cut) == R"({"id":"a","v":null,"t":"r"})");
}

TEST_CASE("what would make SuperJSON's reader throw, or its meta explode, is refused") {
  check_unwritable(kSuperjson, Value::object({{"constructor"_json, rich::not_a_number()}}),
                   Code::untranslatable, "constructor");
  check_unwritable(kSuperjson, rich::bytes("ab", "Float16Array"_json), Code::untranslatable, "Float16Array");
  const Value wide =
      Value::object({{Value::string(std::string(100'000, 'k')), Value::array(std::vector<Value>(700))}});
  check_unwritable(kSuperjson, wide, Code::too_large, "64MiB");
}

}  // namespace
}  // namespace rpcgate::codec
