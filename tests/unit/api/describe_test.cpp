#include "api/describe/describe.hpp"

#include <doctest/doctest.h>

#include "api/describe/schema_value.hpp"

namespace rpcgate::api {
namespace {

Method method_with_schema(const std::string& name, const std::string& schema,
                          ParamsSchema::Language language = ParamsSchema::Language::json_schema) {
  return {.match = {name}, .schema = ParamsSchema{language, schema}};
}

Server test_server() {
  return {.endpoints = {{"/rpc", dialect::find_dialect("jsonrpc")}, {"/x", dialect::find_dialect("xrpc")}}};
}

Value described(decltype(&describe_openapi) describe, std::vector<Method> methods,
                const Server& server = test_server()) {
  const Catalogue catalogue(std::move(methods));
  return description::parse(describe(catalogue.listing(), server));
}

/// Returns the value's text without the indentation.
std::string one_line(const Value& value) {
  json::Writer out;
  description::write_exact(out, value);
  return out.finish();
}

Value openapi_params(const Value& document, const std::string& name) {
  const Value body = document["paths"]["/x/" + name]["post"]["requestBody"];
  return body["content"]["application/json"]["schema"]["properties"]["params"];
}

TEST_CASE("both descriptions keep the spelling of a schema's numbers and strings") {
  for (const std::string schema :
       {R"({"maximum":123456789012345678901234567890})", R"({"const":9007199254740993})",
        R"({"minimum":-1e400,"maximum":1E+400})", R"({"enum":[0.10,1.0,-0,1e-400,0.1234567890123456789012]})",
        R"({"const":"\ud800 \udc00 \u00e9 \/ \u0000"})", R"({"default":{"\udead":[null,true,{},[]]}})"}) {
    CAPTURE(schema);
    const Method method = method_with_schema("m", R"({"properties":{"n":)" + schema + "}}");
    CHECK(one_line(openapi_params(described(describe_openapi, {method}), "m")["properties"]["n"]) == schema);
    CHECK(one_line(described(describe_openrpc, {method})["methods"].at(0)["params"].at(0)["schema"]) ==
          schema);
  }
}

TEST_CASE("a number stays exact when its keyword is respelled and moved to a component") {
  const Value document = described(describe_openapi, {method_with_schema("m", R"({
    "properties": {"n": {"$ref": "#/definitions/big"}},
    "definitions": {"big": {"maximum": 18446744073709551617, "exclusiveMaximum": true}}})")});
  CHECK(one_line(openapi_params(document, "m")) ==
        R"({"properties":{"n":{"$ref":"#/components/schemas/m.big"}}})");
  CHECK(one_line(document["components"]["schemas"]["m.big"]) ==
        R"({"exclusiveMaximum":18446744073709551617})");
}

TEST_CASE("a param whose name is a lone surrogate keeps that name") {
  const Value document = described(describe_openrpc, {method_with_schema("m", R"({"required":["\ud800"]})")});
  CHECK(one_line(document["methods"].at(0)["params"]) ==
        R"([{"name":"\ud800","required":true,"schema":{}}])");
}

TEST_CASE("a JSON Type Definition is described as JSON Schema") {
  const Method method =
      method_with_schema("m", R"({"properties":{"n":{"type":"uint32"}}})", ParamsSchema::Language::jtd);
  CHECK(one_line(openapi_params(described(describe_openapi, {method}), "m")) ==
        R"({"type":"object","properties":{"n":{"type":"integer","minimum":0,"maximum":4294967295}},)"
        R"("required":["n"],"additionalProperties":false})");
}

TEST_CASE("OpenRPC lists prefixes apart from exact names, and omits what cannot be called") {
  const Value document =
      described(describe_openrpc,
                {{.match = {"book.", true}}, {.match = {"add"}}, {.match = {"size"}, .ops = {Op::get}}});
  CHECK(document["methods"].items().size() == 1);
  CHECK(document["methods"].at(0)["name"].text() == "add");
  CHECK(document["x-method-patterns"].at(0)["name"].text() == "book.*");
  CHECK(one_line(document["servers"]) == R"([{"name":"JSON-RPC","url":"/rpc"}])");
}

TEST_CASE("OpenAPI gives a streaming method an event stream, and no other") {
  const Value paths = described(
      describe_openapi,
      {{.match = {"add"}}, {.match = {"tail"}, .signature = {.stream = StreamMode::server}}})["paths"];
  const auto has_events = [&](const char* path) {
    return paths[path]["post"]["responses"]["200"]["content"]["text/event-stream"].defined();
  };
  CHECK(has_events("/x/tail"));
  CHECK_FALSE(has_events("/x/add"));
  CHECK(paths["/x/tail"]["post"]["x-stream"].text() == "server");
  CHECK_FALSE(paths["/x/add"]["post"]["x-stream"].defined());
}

TEST_CASE("OpenAPI names the listener's origin and its kind of token") {
  CHECK(one_line(described(describe_openapi, {})["security"]) == "[]");
  const Value document =
      described(describe_openapi, {}, {.token = Server::Token::jwt, .origin = "https://a.example"});
  CHECK(one_line(document["servers"]) == R"([{"url":"https://a.example"}])");
  CHECK(one_line(document["security"]) == R"([{"bearer":[]}])");
  CHECK(one_line(document["components"]["securitySchemes"]) ==
        R"({"bearer":{"type":"http","scheme":"bearer","bearerFormat":"JWT"}})");
}

TEST_CASE("a description is indented, and ends with a line break") {
  const std::string text = describe_openrpc({}, {});
  CHECK(text.starts_with("{\n  \"openrpc\": \"1.3.2\",\n  \"info\": {\n    \"title\""));
  CHECK(text.ends_with("\n}\n"));
}

}  // namespace
}  // namespace rpcgate::api
