#include <atomic>
#include <thread>

#include "core/rich.hpp"
#include "core/support.hpp"
#include "core/target.hpp"
#include "schema/reserve.hpp"
#include "schema/support.hpp"

namespace rpcgate::schema {
namespace {

template <class Data>
std::string check(std::string_view schema, const Data& data) {
  return problems(compile_json_schema, schema, data);
}

std::string repeated(std::string_view text, std::size_t times) {
  std::string out;
  while (times-- > 0) out += text;
  return out;
}

TEST_CASE("every problem is reported at its field") {
  const char* schema = R"({"required":["id"],"additionalProperties":false,"properties":{"id":true,
      "page":{"type":"integer"},"size":{"maximum":100,"multipleOf":10},
      "address":{"anyOf":[{"type":"null"},{"$ref":"#/$defs/address"}]}},
      "$defs":{"address":{"type":"object","properties":{"lines":{"items":{"minLength":1}}}}}})";
  CHECK(check(schema, R"({"page":"abc","size":101,"extra":1,"address":{"lines":["a",""]}})") ==
        "id: is required; address.lines.1: must have at least 1 character; extra: is not allowed; "
        "page: must be integer; size: must be <= 100; size: must be a multiple of 10");
  CHECK(check(schema, R"({"id":1,"address":null})") == "");
}

TEST_CASE("problems are bounded in number") {
  const Value many = Value::from_json('[' + repeated("1,", 5000) + "1]");
  CHECK(compile_json_schema(R"({"items":{"type":"string"}})")->check(many).size() == 100);
}

TEST_CASE("numbers are compared exactly") {
  for (const char* whole : {"1.0", "1e400", "1.5e1", "-0", "18446744073709551617"})
    CHECK(check(R"({"type":"integer"})", whole) == "");
  for (const char* part : {"1.5", "1e-400", "1.0000000000000000001"})
    CHECK(check(R"({"type":"integer"})", part) != "");
  CHECK(check(R"({"maximum":9007199254740992})", "9007199254740993") != "");
  CHECK(check(R"({"maximum":1e400})", "1e401") != "");
  CHECK(check(R"({"exclusiveMinimum":0})", "1e-400") == "");
  CHECK(check(R"({"minimum":-2})", "-1e99999999999999999999") != "");
  CHECK(check(R"({"multipleOf":0.01})", "19.99") == "");
  CHECK(check(R"({"multipleOf":2})", "2.5") != "");
  CHECK(check(R"({"multipleOf":3})", "1e999999999") != "");
  CHECK(check(R"({"const":{"a":[100],"b":"é"}})", R"({"b":"\u00e9","a":[1.0e2]})") == "");
}

TEST_CASE("the keywords of 2019-09 and 2020-12 work") {
  CHECK(check(R"({"prefixItems":[{"type":"string"}],"items":false})", "[1,2]") ==
        "0: must be string; 1: is not allowed");
  CHECK(check(R"({"dependentRequired":{"a":["b"]}})", R"({"a":1})") == "b: is required when a is given");
  CHECK(check(R"({"dependentSchemas":{"a":{"maxProperties":1}}})", R"({"a":1,"b":2})") ==
        "must have at most 1 member");
  const char* contains = R"({"contains":{"const":1},"minContains":2,"maxContains":2})";
  CHECK(check(contains, "[1,0,1]") == "");
  for (const char* wrong : {"[1]", "[1,1,1]"}) CHECK(check(contains, wrong) != "");
  CHECK(check(R"({"$ref":"#n","minimum":5,"$defs":{"n":{"$anchor":"n","type":"integer"}}})", "1.5") ==
        "must be integer; must be >= 5");
}

TEST_CASE("schemas from OpenAPI and from generators work") {
  const char* schema = R"({"$ref":"#/components/Page<Book>","x-note":1,
      "components":{"Page<Book>":{"type":"integer","format":"int32","nullable":true,"example":1}}})";
  CHECK(check(schema, "null") == "");
  CHECK(check(schema, "2147483648") == "must be an integer from -2147483648 to 2147483647");
}

TEST_CASE("formats that the public suite lacks are checked") {
  struct Row {
    const char* format;
    const char* good;
    const char* bad;
  };
  for (const Row& row : {Row{"uuid", "123e4567-E89B-12d3-a456-426614174000", "123e4567"},
                         {"duration", "P1DT2.5S", "P1DT"},
                         {"byte", "AQI=", "AQI"},
                         {"date", "2024-02-29", "2023-02-29"},
                         {"time", "15:59:60-08:00", "15:59:60Z"},
                         {"email", "a.b+c@d.example", "a..b@d.example"}}) {
    const std::string schema = concat(R"({"format":")", row.format, "\"}");
    CHECK(check(schema, Value::string(row.good)) == "");
    CHECK(check(schema, Value::string(row.bad)) == concat("must have the format ", row.format));
  }
}

TEST_CASE("patterns are JavaScript's") {
  CHECK(check(R"({"pattern":"^(?=.*\\d)\\p{L}.\\u0031$"})", R"("é😀1")") == "");
  CHECK(check(R"({"pattern":"^a$"})", R"("a\n")") != "");
  CHECK(check(R"({"pattern":"^a$"})", R"("a\u0000b")") != "");
  CHECK(check(R"({"pattern":"^.$","maxLength":1})", R"("\ud83d")") == "");
}

TEST_CASE("a long string passes a pattern, and a costly match is refused even under not") {
  const Value long_text = Value::string(repeated("ab", 100'000));
  CHECK(check(R"({"pattern":"^(a|b)*$"})", long_text) == "");
  CHECK(check(R"({"pattern":"^(a|b)*c$"})", long_text) != "");
  const std::string costly = "takes too long to match against the schema's pattern";
  CHECK(check(R"({"not":{"pattern":"^(a+)+$"}})", Value::string(repeated("a", 64) + '!')) == costly);
  CHECK(check(R"({"pattern":"[a-z]*\\d"})", long_text) == costly);
}

TEST_CASE("recursion is bounded in depth and in work") {
  const char* tree = R"({"type":"array","items":{"$ref":"#"}})";
  const auto nested = [](std::size_t depth) { return repeated("[", depth) + repeated("]", depth); };
  CHECK(check(tree, nested(256)) == "");
  CHECK(check(tree, nested(5000)).ends_with("is nested too deeply to check against the schema"));
  CHECK(check(R"({"allOf":[{"items":{"$ref":"#"}},{"items":{"$ref":"#"}}]})", nested(100))
            .ends_with("takes too long to check against the schema"));
}

TEST_CASE("white space that is walked again and again counts as work") {
  const char* twice = R"({"allOf":[{"items":{"$ref":"#"}},{"items":{"$ref":"#"}}]})";
  CHECK(check(twice, repeated("[", 14) + repeated("]", 14)) == "");
  CHECK(check(twice, repeated("[", 14) + repeated(" ", 20'000) + repeated("]", 14))
            .ends_with("takes too long to check against the schema"));
}

TEST_CASE("the checks of one turn of the loop share a reserve, which ordinary ones do not need") {
  testing::World world;
  Reserve reserve(world.timers);
  const auto validator = compile_json_schema(R"({"pattern":"[a-z]*\\d"})");
  const Value costly = Value::string(repeated("a", 1000) + "!1");
  CHECK(validator->check(costly, &reserve).empty());
  const std::size_t cost = Reserve::kSteps - reserve.left();
  reserve.take(reserve.left() - cost);
  CHECK(validator->check(costly, &reserve).empty());
  CHECK(validator->check(costly, &reserve).at(0).message.ends_with("send fewer at once"));
  CHECK(validator->check(Value::string("abc1"), &reserve).empty());
  world.pass(Duration(1));
  CHECK(validator->check(costly, &reserve).empty());
}

TEST_CASE("uniqueItems does not compare pair by pair") {
  std::string list = "[";
  for (int i = 0; i < 20'000; ++i) list += concat(i, ',');
  CHECK(check(R"({"uniqueItems":true})", list + "7.0]") == "must have no equal items, but 7 and 20000 are");
}

TEST_CASE("a member that is given twice cannot slip past") {
  CHECK(check(R"({"properties":{"n":{"maximum":1}}})", R"({"n":99,"\u006e":1})") ==
        "n: is given more than once");
}

TEST_CASE("rich values are checked in their plain form, and live ones pass as any type") {
  const Value params = Value::object({{"at"_json, rich::date(Value::integer(0))},
                                      {"gone"_json, Value()},
                                      {"step"_json, Value(broken_target(type_error("unused")))}});
  CHECK(
      check(
          R"({"required":["gone","step"],"properties":{"at":{"type":"string","format":"date-time"},"step":{"type":"string"}}})",
          params) == "gone: is required");
  CHECK(check(R"({"properties":{"at":true},"additionalProperties":false})", params) ==
        "step: is not allowed");
}

TEST_CASE("a bad schema is refused with its place") {
  for (const auto& [schema, cause] : {
           std::pair{"{", "invalid JSON"},
           {"[]", "#: a schema must be an object"},
           {R"({"properties":{"a/b":{"type":"int"}}})", "#/properties/a~1b/type: unknown type 'int'"},
           {R"({"type":["string",null]})", "#/type/1: must be a string; in YAML"},
           {R"({"requried":["a"]})", "#/requried: unknown keyword"},
           {R"({"required":true})", "#/required: must be an array of names"},
           {R"({"minLength":-1})", "#/minLength: must be a whole number"},
           {R"({"minimum":"1"})", "#/minimum: must be a number"},
           {R"({"minimum":1,"minimum":2})", "#/minimum: is given more than once"},
           {R"({"multipleOf":0})", "#/multipleOf: must be greater than 0"},
           {R"({"pattern":"("})", "#/pattern: not a regular expression"},
           {R"({"$schema":"http://json-schema.org/draft-03/schema#"})", "#/$schema: "},
           {R"({"$ref":"https://example.com/a.json"})", "#/$ref: 'https://example.com/a.json' is outside"},
           {R"({"$ref":"other.json"})", "#/$ref: 'other.json' is outside"},
           {R"({"$ref":"#/$defs/a"})", "#/$ref: '#/$defs/a' points to nothing"},
           {R"({"anyOf":[{"not":{"$ref":"#"}}]})", "#: refers to itself"},
       }) {
    check_rejected(compile_json_schema, schema, cause);
  }
}

TEST_CASE("threads share a validator") {
  const auto validator = compile_json_schema(R"({"items":{"pattern":"^a+$","enum":["aa","b"]}})");
  std::atomic<std::size_t> found = 0;
  const auto work = [&] {
    for (int i = 0; i < 200; ++i) found += validator->check(Value::from_json(R"(["aa","b"])")).size();
  };
  std::thread other(work);
  work();
  other.join();
  CHECK(found == 400);
}

}  // namespace
}  // namespace rpcgate::schema
