#include "config/support.hpp"

namespace rpcgate::config::test {
namespace {

using namespace std::chrono_literals;

TEST_CASE("defaults are filled in") {
  const Config config = load(with_route("match: a"));
  REQUIRE(config.listeners.size() == 1);
  CHECK(config.listeners[0].url->display() == "http://127.0.0.1:8080");
  CHECK(config.listeners[0].endpoints.at("/rpc")->name == "xrpc");
  CHECK(config.listeners[0].endpoints.at("/kkrpc")->name == "kkrpc");
  CHECK(config.upstreams.at(0).command->cwd == "/etc/gate");
  CHECK(config.upstreams[0].param_style == ParamStyle::positional);
  CHECK(config.routes.at(0).ops == std::vector{Op::call, Op::get});
  CHECK(config.routes[0].timeout == 30s);
  CHECK_FALSE(config.routes[0].signature.params);
  CHECK(config.limits == Limits());
  CHECK_FALSE(config.debug);
}

TEST_CASE("listeners are normalised") {
  const Config config = load(R"(
listeners:
  - url: http://localhost:0/
    origins: [HTTPS://App.Example:443/, "http://[::1]:5173", "*", chrome-extension://abc]
    hosts: [API.example, "[fe80::1]"]
    endpoints: {/api/: jsonrpc, /: xrpc}
  - url: http://localhost:0
  - {command: [node, p.mjs, ""], dialect: kkrpc, cwd: ../plugins/, env: {N: 1}}
)");
  REQUIRE(config.listeners.size() == 3);
  const Listener& web = config.listeners[0];
  CHECK(web.url->port == 0);
  CHECK(web.origins == Strings{"https://app.example", "http://[::1]:5173", "*", "chrome-extension://abc"});
  CHECK(web.hosts == Strings{"api.example", "fe80::1"});
  CHECK(web.endpoints.size() == 2);
  CHECK(web.endpoints.at("/api")->name == "jsonrpc");
  CHECK(web.endpoints.at("")->name == "xrpc");
  CHECK(config.listeners[2].command ==
        transport::Command{{"node", "p.mjs", ""}, "/etc/plugins", {{"N", "1"}}});
  CHECK(config.listeners[2].wire.dialect->name == "kkrpc");
}

TEST_CASE("bad listeners are refused") {
  const std::string url = "url: 'http://127.0.0.1:1', ";
  check_refusals({
      {"listeners: []", "1:12", "lists no listener"},
      {"listeners: {url: x}", "1:12", "expected a list"},
      {with_listener(""), "2:5", R"(needs either "url" or "command")"},
      {with_listener(url + "command: [a]"), "2", "cannot be given together"},
      {with_listener("url: 'ws://127.0.0.1:1'"), "2:11", "serve WebSocket too"},
      {with_listener("url: 'http://127.0.0.1:1/rpc'"), "2:11", "has no path"},
      {with_listener("url: 8080"), "2:11", "listeners[0].url"},
      {with_listener(url + "cwd: ."), "2", R"(only together with "command")"},
      {with_listener(url + "dialect: kkrpc"), "2", "a path per dialect"},
      {with_listener("command: [a]"), "2:5", R"("dialect" is missing)"},
      {with_listener("command: [a], dialect: kkrpc, origins: []"), "2", "only to http and https listeners"},
      {with_listener(url + "origins: [app.example]"), "2", "not an origin"},
      {with_listener(url + "origins: ['https://*.example']"), "2", "not an origin"},
      {with_listener(url + "origins: ['https://a.example/page']"), "2", "not an origin"},
      {with_listener(url + "hosts: ['a.example:80']"), "2", "not a host name"},
      {with_listener("url: 'http://0.0.0.0:1', hosts: [a]"), "2", "only a loopback listener"},
      {with_listener(url + "endpoints: {api: xrpc}"), "2", "plain path"},
      {with_listener(url + "endpoints: {/healthz: xrpc}"), "2", "own paths"},
      {with_listener(url + "endpoints: {/a: xrpc, /a/: kkrpc}"), "2", "listed twice"},
      {with_listener(url + "endpoints: {}"), "2", "lists no path"},
      {with_listener(url) + "  - url: http://127.0.0.1:1", "3:10", "on line 2 already has this address"},
      {with_listener(url) + "  - url: http://0.0.0.0:1", "3:10", "already has this address"},
  });
}

TEST_CASE("upstreams and routes are read") {
  const Config config = load(R"(
routes:
  - {match: book.list, upstream: web, params: [page, per_page], ops: [new, set], timeout: 1.5s}
  - {match: book.*, upstream: web, rewrite: catalog.*}
  - {match: "*", upstream: pool, params: []}
upstreams:
  pool: {dialect: xrpc, command: [./w], cwd: /srv, instances: 4}
  web: {dialect: jsonrpc, url: "ws://example.test:81/rpc?k=1", params: by-name, timeout: 2m}
)");
  CHECK(config.upstreams.at(0).instances == 4);
  CHECK(config.upstreams[0].command->cwd == "/srv");
  CHECK(config.upstreams.at(1).urls.at(0).target == "/rpc?k=1");
  CHECK(config.upstreams[1].param_style == ParamStyle::named);
  REQUIRE(config.routes.size() == 3);
  CHECK(config.routes[0].match == Pattern{"book.list", false});
  CHECK(config.routes[0].upstream == 1);
  CHECK(config.routes[0].signature.params == Strings{"page", "per_page"});
  CHECK(config.routes[0].ops == std::vector{Op::construct, Op::set});
  CHECK(config.routes[0].timeout == 1500ms);
  CHECK(config.routes[1].match == Pattern{"book.", true});
  CHECK(config.routes[1].rewrite == "catalog.*");
  CHECK(config.routes[1].timeout == 2min);
  CHECK(config.routes[2].match == Pattern{"", true});
  CHECK(config.routes[2].signature.params == Strings{});
}

TEST_CASE("bad upstreams are refused") {
  const std::string child = "dialect: kkrpc, command: [a], ";
  const std::string server = "dialect: jsonrpc, url: 'http://a.test', ";
  check_refusals({
      {with_upstream("dialekt: kkrpc"), "2:7", R"(unknown key "dialekt"; did you mean "dialect"?)"},
      {with_upstream("colour: red"), "2:7", "expected one of: dialect, command, url"},
      {with_upstream("dialect: json-rpc, command: [a]"), "2:16", R"(did you mean "jsonrpc"?)"},
      {with_upstream("command: [a]"), "2:6", R"("dialect" is missing)"},
      {"upstreams:\n  w:\nroutes: []", "2:3", "needs either"},
      {with_upstream("dialect: kkrpc"), "2:6", "needs either"},
      {with_upstream("dialect: kkrpc, command: node w.mjs"), "2:32", "command: [node, w.mjs]"},
      {with_upstream("dialect: kkrpc, command: a | b"), "2:32", R"(command: [sh, -c, "a | b"])"},
      {with_upstream("dialect: kkrpc, command: []"), "2:32", "names no program"},
      {with_upstream("dialect: kkrpc, command: [a, [b]]"), "2:36", "command[1]: expected a single value"},
      {with_upstream(R"(dialect: kkrpc, command: ["a\0b"])"), "2:33", "NUL"},
      {with_upstream("dialect: kkrpc, url: 'http://a.test:0'"), "2:28", "port 0"},
      {with_upstream(child + "url: 'http://a.test'"), "2", "cannot be given together"},
      {with_upstream(child + "params: by-name"), "2", "only by position"},
      {with_upstream(child + "instances: 0"), "2", "whole number from 1"},
      {with_upstream(child + "env: {A=B: c}"), "2", "cannot hold"},
      {with_upstream(child + "env: [A=B]"), "2", "expected a map"},
      {with_upstream(server + "params: by_name"), "2", R"(did you mean "by-name"?)"},
      {with_upstream(server + "cwd: ."), "2", "only together with"},
      {with_upstream(server + "instances: 2"), "2", "only together with"},
  });
}

TEST_CASE("bad routes are refused") {
  const auto then = [](const std::string& match) { return "  - {upstream: w, match: '" + match + "'}\n"; };
  check_refusals({
      {kUpstream + "routes:\n  - {match: a, upstream: zz}", "4:26", R"(unknown upstream "zz")"},
      {"routes:\n  - {match: a, upstream: w}", "2:26", "has no upstreams"},
      {with_route(""), "4:5", R"("match" is missing)"},
      {with_route("match: ''"), "4:26", "is empty"},
      {with_route("match: a.*.b"), "4:26", "before its end"},
      {with_route("match: a.constructor"), "4:26", "can never match"},
      {with_route("match: __proto__.*"), "4:26", "can never match"},
      {with_route("match: a, rewrite: b.*"), "4", "has none"},
      {with_route("match: a*, rewrite: b*c*"), "4", "more than one"},
      {with_route("match: a*, rewrite: prototype.*"), "4", "can never be called"},
      {with_route("match: a, ops: []"), "4", "allows nothing"},
      {with_route("match: a, ops: [cal]"), "4", R"(did you mean "call"?)"},
      {with_route("match: a, params: [x, x]"), "4", "listed twice"},
      {with_route("match: a, params: "), "4", "found nothing"},
      {with_route("match: a, ops: [get], params: [x]"), "4", "lists neither"},
      {with_route("match: a") + then("a"), "5:26", R"("a" on line 4 comes first)"},
      {with_route("match: a.*") + then("a.b"), "5:26", "can never match"},
      {with_route("match: a*") + then("a"), "5:26", "can never match"},
      {with_route("match: '*'") + then("a.*"), "5:26", "can never match"},
  });
  CHECK(load(with_route("match: a") + then("a*") + then("constructor*") + then("*")).routes.size() == 4);
}

TEST_CASE("limits, debug and log are read") {
  const Config config = load(R"(
limits: {message_size: 1.5 MiB, send_buffer: 2MB, depth: 1000, batch: 7, calls_per_connection: 9,
         request_timeout: 250ms, idle_timeout: 1h, drain_timeout: 0s}
debug: true
log: {level: warning}
)");
  CHECK(config.limits == Limits{.message_size = 1536 * kKiB,
                                .depth = 1000,
                                .batch = 7,
                                .calls_per_connection = 9,
                                .send_buffer = 2'000'000,
                                .request_timeout = 250ms,
                                .idle_timeout = 1h,
                                .drain_timeout = 0s});
  CHECK(config.debug);
  CHECK(config.log.level == LogLevel::warning);
  CHECK(load("limits:\nlog:\n").limits == Limits());
}

TEST_CASE("bad quantities are refused") {
  check_refusals({
      {"limits: {depth: 1001}", "1:17", "from 1 to 1000"},
      {"limits: {batch: -1}", "1:17", "whole number"},
      {"limits: {batch: 99999999999999999999}", "1:17", "whole number"},
      {"limits: {message_size: 16M}", "1:24", "such as 16MiB"},
      {"limits: {message_size: 16.000}", "1:24", "such as 16MiB"},
      {"limits: {message_size: 0}", "1:24", "from 1B"},
      {"limits: {message_size: 3GiB}", "1:24", "to 2GiB"},
      {"limits: {idle_timeout: 30}", "1:24", "with its unit"},
      {"limits: {idle_timeout: 0s}", "1:24", "from 1ms"},
      {"limits: {idle_timeout: 99999999999999999999h}", "1:24", "to 10000h"},
      {"debug: maybe", "1:8", "true or false"},
      {"log: debug", "1:6", "expected a map"},
      {"log: {level: loud}", "1:14", "expected one of: debug, info"},
  });
}

}  // namespace
}  // namespace rpcgate::config::test
