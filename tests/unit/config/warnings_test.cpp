#include "config/support.hpp"

namespace rpcgate::config::test {
namespace {

const std::string kChild = "dialect: kkrpc, command: [cat]";
const std::string kOverHttp = "dialect: kkrpc, url: 'http://127.0.0.1:1'";

/// The upstream is on line 2, and the route on line 4.
std::string routed(const std::string& upstream, const std::string& route = "") {
  return with_upstream(upstream) + "routes:\n  - {match: a.*, upstream: w, " + route + "}\n";
}

void check_warning(const std::string& text, int line, const std::string& part) {
  const Strings warnings = load(text).warnings;
  INFO(text);
  REQUIRE(warnings.size() == 1);
  INFO(warnings[0]);
  CHECK(warnings[0].starts_with(concat("c.yaml:", line, ':')));
  CHECK(warnings[0].find(part) != std::string::npos);
}

TEST_CASE("a setting that can do nothing is warned of at its line") {
  check_warning(routed(kChild, "callback: onStep"), 4, "callback: without \"params\"");
  check_warning(routed(kChild, "callback: 0"), 4, "callback: without \"params\"");
  check_warning(routed(kOverHttp, "params: [f], callback: f"), 4, "plain HTTP carries no callbacks");
  for (const std::string name : {"xrpc", "jsonrpc", "xidl"})
    check_warning(routed("command: [cat], dialect: " + name, "params: [f], callback: f"), 4,
                  "takes no callbacks");
  check_warning(routed("command: [cat], dialect: jsonrpc", "ops: [call, get]"), 4, "remove \"get\"");
  check_warning(routed("command: [cat], dialect: capnweb", "ops: [get, set]"), 4, "remove \"set\"");
  check_warning(routed("command: [cat], dialect: xidl", "ops: [get, set, new]"), 4, "remove \"new\"");
  check_warning(routed(kChild, "stream: bidi"), 4, "features: [streams]");
  check_warning(routed(kOverHttp, "stream: client"), 4, "plain HTTP");
  check_warning(routed("command: [cat], dialect: kkrpc-0", "stream: client"), 4, "has no streams");
  check_warning(routed(kChild, "params: [_ctx]"), 4, "context: true");
  check_warning(routed(kOverHttp + ", features: [refs]"), 2, "features: plain HTTP");
  check_warning(routed(kChild + ", context: true", "params: [a]"), 2, "no route passes the context on");
  check_warning(routed(kChild + ", context: true", "ops: [get]"), 2, "no route passes the context on");
  check_warning(routed(kChild + ", may_call: [a.b, '*', b.*]"), 2, "\"b.*\" matches no route");
  check_warning(routed(kChild + "}\n  idle: {" + kChild), 3, "no route leads to \"idle\"");
  check_warning("log:\n  level: warning\n  calls: true\n", 3, "log.calls: ");
}

TEST_CASE("forward_headers is warned of where nothing carries them") {
  const std::string start = "forward_headers: [Cookie], dialect: ";
  for (const std::string rest :
       {"jsonrpc, command: [cat]", "jsonrpc, url: 'ws://h:1'", "xrpc, url: 'tcp://h:1', session: per-client"})
    check_warning(routed(start + rest), 2, "nothing carries the headers");
  for (const std::string rest :
       {"kkrpc, command: [cat]", "jsonrpc, url: 'http://h:1'", "xrpc, command: [cat], context: true",
        "jsonrpc, url: 'ws://h:1', session: per-client"})
    CHECK(load(routed(start + rest)).warnings.empty());
}

TEST_CASE("a name that was mistyped or pasted is warned of") {
  check_warning(with_route("match: 'a, b'"), 4, "with a comma in it");
  check_warning(with_route("match: “a.b”"), 4, "with a typographic quote in it");
  check_warning(with_route(R"(match: "a\u200B.b")"), 4, "with an invisible character in it");
  check_warning(routed(kChild, "rewrite: 'b '"), 4, "with a space in it");
  check_warning(routed(kChild, "params: [a b]"), 4, "params[0]: \"a b\" is one name");
}

TEST_CASE("settings that do something give no warning") {
  for (const std::string& text : {
           routed(kChild, "params: [f], callback: f, ops: [call, get, set, new]"),
           routed(kChild + ", features: [streams]", "stream: bidi"),
           routed(kChild + ", context: true"),
           routed(kChild + ", context: true", "params: [_req]"),
           routed("command: [cat], dialect: xrpc, context: true", "params: [a]"),
           routed(kOverHttp + ", features: []"),
           routed("dialect: kkrpc, urls: ['http://h', 'ws://h'], features: [refs]"),
           std::string("log: {level: debug, calls: true}"),
       }) {
    INFO(text);
    CHECK(load(text).warnings.empty());
  }
}

TEST_CASE("a variable in a shell's spelling is warned of, and not repeated") {
  const auto with_auth = [](const std::string& auth) {
    return with_listener("url: 'http://h:1', auth: {" + auth + "}");
  };
  for (const std::string word : {"$HIDDEN", "$(HIDDEN)", "%HIDDEN%"}) {
    for (const std::string& text :
         {with_auth("bearer: '" + word + "'"), with_auth("bearer: [a, '" + word + "']"),
          with_auth("jwt: {secret: '" + word + ":" + std::string(32, 'x') + "'}"),
          routed(kChild + ", env: {KEY: '" + word + "'}"),
          routed(kOverHttp + ", headers: {Authorization: 'Bearer " + word + "'}")}) {
      check_warning(text, 2, "write ${NAME}");
      CHECK(load(text).warnings[0].find("HIDDEN") == std::string::npos);
    }
  }
  for (const std::string token : {"${SET}", "$${SET}", "pa$word", "$2b$12$abc", "%", "$"})
    CHECK(load(with_auth("bearer: '" + token + "'"), {{"SET", "$OTHER"}}).warnings.empty());
}

TEST_CASE("a dialect's name may be in any letter case") {
  const Config config = load(
      "listeners:\n  - {url: 'tcp://h:1', dialect: XIDL}\n"
      "  - {url: 'http://h:2', endpoints: {/a: CapnWeb}}\n" +
      with_upstream("dialect: xRPC, command: [cat]"));
  CHECK(config.listeners[0].wire.dialect->name == "xidl");
  CHECK(config.listeners[1].endpoints.at("/a")->name == "capnweb");
  CHECK(config.upstreams[0].wire.dialect->name == "xrpc");
}

}  // namespace
}  // namespace rpcgate::config::test
