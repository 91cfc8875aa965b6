#include "config/support.hpp"

namespace rpcgate::config::test {
namespace {

Route only_route(const std::string& keys) { return load(with_route("match: a, " + keys)).routes.at(0); }

TEST_CASE("streams and callbacks are declared by name or index") {
  const Signature signature =
      only_route("params: [x, y, z], stream: bidi, stream_param: 0, callback: z").signature;
  CHECK(signature.stream == StreamMode::bidi);
  CHECK(signature.stream_param == ParamRef(std::size_t{0}));
  CHECK(signature.callback == ParamRef("z"));
  check_refusals({
      {with_route("match: a, stream: server, stream_param: 0"), "4", "only with stream: client"},
      {with_route("match: a, stream: client, params: []"), "4", "lists none"},
      {with_route("match: a, stream: client, ops: [get]"), "4", "only a call"},
      {with_route("match: a, params: [x], callback: y"), "4", "not among"},
      {with_route("match: a, params: [x], callback: 1"), "4", "past the end"},
      {with_route("match: a, callback: -1"), "4", "counts from 0"},
      {with_route("match: a, params: [x, y], stream: client, callback: 1"), "4", "also the stream argument"},
  });
}

TEST_CASE("routes whose streams conflict are refused") {
  const std::string stream = with_route("match: a, stream: server");
  const auto then = [](const std::string& keys) { return "  - {upstream: w, " + keys + "}\n"; };
  const std::string no_xidl = "listeners: [{url: 'stdio:', dialect: jsonrpc}]\n";
  check_refusals({
      {stream + then("match: b, rewrite: a, stream: bidi"), "5:49", R"(conflicts with "server" on line 4)"},
      {stream + then("match: a.push"), "5:5", "clashes with the stream on line 4"},
      {stream + then("match: a.close"), "5:5", ".close"},
      {stream + then("match: a.cancel"), "5:5", ".cancel"},
      {with_upstream("dialect: xidl, command: [a]") + "routes:\n" + then("match: a, stream: server") +
           then("match: b, rewrite: a.close") + no_xidl,
       "5:5", "clashes"},
  });
  CHECK(error_of(stream + then("match: a.close") + no_xidl) == "no error");
  CHECK(error_of(stream + then("match: b, rewrite: a, stream: server") + then("match: a.*")) == "no error");
}

TEST_CASE("a rate limit is calls per period") {
  CHECK(only_route("rate_limit: 100/s").rate_limit == RateLimit{100, std::chrono::seconds(1)});
  CHECK(only_route("rate_limit: 5/10m").rate_limit == RateLimit{5, std::chrono::minutes(10)});
  for (const std::string bad :
       {"100", "0/s", "-1/s", "1.5/s", "/s", "5/0s", "5/", "5/week", "99999999999/s"}) {
    check_refusals({{with_route("match: a, rate_limit: " + bad), "4:41", "such as 100/s"}});
  }
}

TEST_CASE("an inline schema keeps YAML's types") {
  CHECK(only_route("schema: {enum: [1, '1', 1.10, -.5, True, 'true', null, no, 1.2.3, '', {}, []]}")
            .schema->json == R"({"enum":[1,"1",1.10,-0.5,true,"true",null,"no","1.2.3","",{},[]]})");
  const Route route = only_route("jtd: {properties: {n: {type: uint8}}}");
  CHECK(route.schema->validator->check(Value::literal(R"({"n":255})")).empty());
  CHECK(route.schema->validator->check(Value::literal(R"({"n":256})")).size() == 1);
  check_refusals({
      {with_route("match: a, schema: {type: int}"), "4:37", "#/type"},
      {with_route("match: a, schema: absent.json"), "4:37", "/etc/gate/absent.json: No such file"},
      {with_route("match: a, schema: {}, jtd: {}"), "4", "cannot be given together"},
  });
}

}  // namespace
}  // namespace rpcgate::config::test
