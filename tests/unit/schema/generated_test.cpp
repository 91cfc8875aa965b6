// What generators write. tests/e2e/schemas compares verdicts with the generators' own.

#include "schema/compiler.hpp"
#include "schema/support.hpp"

namespace rpcgate::schema {
namespace {

std::string faults(std::string_view schema, std::string json) {
  return problems(compile_json_schema, schema, std::move(json));
}

bool pattern_finds(std::string_view pattern, std::string_view text) {
  std::size_t steps = 10'000'000;
  return Pattern(pattern).search(text, steps) == true;
}

TEST_CASE("Python's and Rust's spellings keep their meaning") {
  CHECK(pattern_finds(R"((?i)^(?P<a>x)(?P=a)\Z)", "xX"));
  CHECK(!pattern_finds(R"(x\Z)", "x\n"));
  CHECK(pattern_finds(R"(^\x{e9}\U0001F600[[:alpha:]]\Q.[\E\z)", "é😀a.["));
  CHECK(pattern_finds("(?s)^a.b$", "a\nb"));
  CHECK(!pattern_finds("^(?s:.).$", "\n\n"));
  CHECK(pattern_finds("(?x) a # [ is no class\n .", "ab"));
  CHECK(pattern_finds("(?m)^b$", "a\rb\nc"));
}

TEST_CASE("JavaScript's spellings that PCRE2 lacks work") {
  CHECK(pattern_finds(R"(^[\w-.]+[+-\s]$)", "a-.-"));
  CHECK(pattern_finds(R"(^(?<$a>.)\k<$a>$)", "aa"));
  CHECK(pattern_finds(".*b", std::string(100'000, 'a') + "\nb"));
  CHECK(pattern_finds(R"(^(?:\s.){1,600}$)", " a"));
}

TEST_CASE("a large union is looked up, and names the field at fault in the right branch") {
  std::string branches;
  std::string items;
  for (int i = 0; i < 1000; ++i) {
    branches += concat(R"({"const":"c)", i,
                       R"("},{"type":"object","required":["kind"],"properties":{"kind":{"const":)", i,
                       R"(},"n":{"minimum":)", i, "}}},");
    items += concat(R"("c999","c)", i, R"(",{"kind":)", i, R"(,"n":999},null,)");
  }
  const auto validator =
      compile_json_schema(concat(R"({"items":{"oneOf":[)", branches, R"({"type":"null"}]}})"));
  const auto first = [&](const char* json) {
    const Problem problem = validator->check(Value::from_json(json)).at(0);
    return concat(problem.field, ": ", problem.message);
  };
  CHECK(validator->check(Value::from_json(concat('[', items, "null]"))).empty());
  CHECK(first(R"([{"kind":7.0,"n":6}])") == "0.n: must be >= 7");
  CHECK(first(R"([{"kind":[]}])").starts_with("0.kind: must be one of 0, 1, 2"));
  CHECK(first("[{}]") == "0.kind: is required");
  CHECK(first(R"(["c1000"])") == "0: must match one of the schemas in oneOf");
}

TEST_CASE("unevaluatedProperties sees the subschemas that hold, and not its neighbours") {
  const char* either =
      R"({"unevaluatedProperties":false,"anyOf":[{"properties":{"a":{"type":"number"}}},{"patternProperties":{"^b":true}}]})";
  CHECK(faults(either, R"({"a":1,"b":1})") == "");
  CHECK(faults(either, R"({"a":"x","b":1})") == "a: is not allowed");
  CHECK(faults(R"({"properties":{"a":true},"allOf":[{"unevaluatedProperties":false}]})", R"({"a":1})") ==
        "a: is not allowed");
  CHECK(faults(R"({"unevaluatedProperties":false,"allOf":[{"unevaluatedProperties":true}]})", R"({"a":1})") ==
        "");
  const char* conditional =
      R"({"if":{"properties":{"a":{"const":1}}},"then":{"properties":{"b":true}},"unevaluatedProperties":{"type":"string"}})";
  CHECK(faults(conditional, R"({"a":1,"b":1})") == "");
  CHECK(faults(conditional, R"({"a":2,"b":1})") == "a: must be string; b: must be string");
}

TEST_CASE("unevaluatedItems sees prefixItems and contains") {
  const char* schema =
      R"({"allOf":[{"prefixItems":[true]}],"contains":{"const":7},"unevaluatedItems":false})";
  CHECK(faults(schema, "[1,7,7]") == "");
  CHECK(faults(schema, "[1,2,7]") == "1: is not allowed");
}

TEST_CASE("schemas that differ may share an $id, unless a reference from outside must choose") {
  const std::string both =
      R"({"properties":{"a":{"$id":"T","maxItems":1,"items":{"$ref":"T"}},"b":{"$id":"T","maxItems":2,"items":{"$ref":"T"}})";
  CHECK(faults(both + "}}", R"({"a":[[1,2]],"b":[[1,2]]})") == "a.0: must have at most 1 item");
  check_rejected(compile_json_schema, both + R"(,"c":{"$ref":"T"}}})", "#/properties/c/$ref: 'T' names both");
}

TEST_CASE("several schemas of one document share its definitions") {
  const Fragment document = Fragment::parse(R"({"openrpc":"1.3.2","components":{"N":{"type":"integer"}},
      "methods":[{"$ref":"#/components/N"},{"items":{"$ref":"#/components/N"}}]})");
  const auto validators = Compiler(document).compile(std::vector<std::string>{"/methods/0", "/methods/1"});
  CHECK(validators.at(0)->check(Value::from_json("1")).empty());
  CHECK(validators.at(1)->check(Value::from_json("[1.5]")) == std::vector<Problem>{{"0", "must be integer"}});
}

}  // namespace
}  // namespace rpcgate::schema
