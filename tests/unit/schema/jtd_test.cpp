#include "schema/support.hpp"

namespace rpcgate::schema {
namespace {

TEST_CASE("each form of JSON Type Definition accepts and refuses") {
  struct Row {
    const char* schema;
    const char* good;
    const char* bad;
    const char* problems;
  };
  const char* shapes =
      R"({"discriminator":"kind","mapping":{"dot":{"properties":{}},"box":{"properties":{"w":{"type":"uint8"}}}}})";
  for (const Row& row : {
           Row{R"({"type":"boolean"})", "false", "null", "must be boolean"},
           {R"({"type":"string","nullable":true,"metadata":{"any":1}})", "null", "1", "must be string"},
           {R"({"type":"float32"})", "1e400", R"("1")", "must be number"},
           {R"({"type":"int8"})", "-1.28e2", "128", "must be an integer from -128 to 127"},
           {R"({"type":"uint32"})", "4294967295.0", "0.5", "must be an integer from 0 to 4294967295"},
           {R"({"type":"timestamp"})", R"("1990-12-31T23:59:60Z")", R"("1990-12-31")",
            "must be a timestamp such as 2030-01-31T12:00:00Z"},
           {R"({"enum":["a","b"]})", R"("\u0061")", R"("c")", R"(must be one of "a", "b")"},
           {R"({"elements":{}})", "[1,null]", "{}", "must be array"},
           {R"({"values":{"type":"string"}})", "{}", R"({"a":1,"b":2})",
            "a: must be string; b: must be string"},
           {R"({"properties":{"a":{}},"optionalProperties":{"b":{}}})", R"({"a":1})", R"({"b":1,"c":1})",
            "a: is required; c: is not allowed"},
           {R"({"properties":{"a":{"properties":{}}},"additionalProperties":true})", R"({"a":{},"x":1})",
            R"({"a":{"x":1}})", "a.x: is not allowed"},
           {shapes, R"({"kind":"dot"})", R"({"kind":"box","w":"1"})", "w: must be integer"},
           {shapes, R"({"kind":"box","w":1})", R"({"kind":1})", R"(kind: must be one of "dot", "box")"},
           {shapes, R"({"kind":"dot"})", "{}", "kind: is required"},
           {R"({"definitions":{"t":{"elements":{"ref":"t"}}},"ref":"t"})", "[[],[[]]]", "[[],[1]]",
            "1.0: must be array"},
       }) {
    CHECK(problems(compile_jtd, row.schema, row.good) == "");
    CHECK(problems(compile_jtd, row.schema, row.bad) == row.problems);
  }
}

TEST_CASE("a schema that RFC 8927 calls incorrect is refused") {
  for (const auto& [schema, cause] : {
           std::pair{"true", "#: must be an object"},
           {R"({"type":"integer"})", "#/type: unknown type"},
           {R"({"type":"string","enum":["a"]})", "#/enum: cannot be combined with type"},
           {R"({"required":["a"]})", "#/required: not a keyword"},
           {R"({"elements":{"definitions":{}}})", "#/elements/definitions: not a keyword"},
           {R"({"nullable":1})", "#/nullable: must be true or false"},
           {R"({"metadata":1})", "#/metadata: must be an object"},
           {R"({"enum":[]})", "#/enum: must list"},
           {R"({"enum":["a","\u0061"]})", "#/enum: lists a string twice"},
           {R"({"additionalProperties":true})", "#/additionalProperties: needs properties"},
           {R"({"properties":{"a":{}},"optionalProperties":{"a":{}}})", "#/optionalProperties/a: is both"},
           {R"({"discriminator":"k"})", "#/mapping: is missing"},
           {R"({"discriminator":"k","mapping":{"a":{}}})", "#/mapping/a: a schema in mapping"},
           {R"({"discriminator":"k","mapping":{"a":{"properties":{"k":{}}}}})",
            "#/mapping/a/properties/k: is the discriminator"},
           {R"({"ref":"a"})", "#/ref: definitions has no 'a'"},
           {R"({"definitions":{"a":{"ref":"b"},"b":{"ref":"a"}}})",
            "#/definitions/a: its ref leads in a circle"},
       }) {
    check_rejected(compile_jtd, schema, cause);
  }
}

}  // namespace
}  // namespace rpcgate::schema
