#include "config/support.hpp"
#include "dialect/kkrpc/options.hpp"
#include "dialect/xidl/options.hpp"

namespace rpcgate::config::test {
namespace {

using transport::FramingKind;

Wire upstream_wire(const std::string& keys) { return load(with_upstream(keys)).upstreams.at(0).wire; }
Listener only_listener(const std::string& keys) { return load(with_listener(keys)).listeners.at(0); }

std::string features_of(const Wire& wire) {
  std::string words;
  for (const dialect::Choice* choice : dialect::kkrpc::kFeatures) {
    if (wire.options.has(*choice)) words += concat(words.empty() ? "" : " ", choice->word);
  }
  return words;
}

TEST_CASE("features default to none on an upstream and both on a listener") {
  CHECK(features_of(upstream_wire("dialect: kkrpc, command: [a]")).empty());
  CHECK(features_of(upstream_wire("dialect: kkrpc, command: [a], features: [refs]")) == "refs");
  CHECK(features_of(only_listener("url: 'http://[::1]:1'").wire) == "streams refs");
  CHECK(features_of(only_listener("url: 'http://[::1]:1', features: [streams]").wire) == "streams");
}

TEST_CASE("options that mean the same are equal, so that a reload keeps the upstream") {
  const std::string kkrpc = "dialect: kkrpc, command: [a], ";
  CHECK(upstream_wire(kkrpc) == upstream_wire(kkrpc + "features: []"));
  CHECK(upstream_wire(kkrpc + "features: [refs, streams]") ==
        upstream_wire(kkrpc + "features: [streams, refs]"));
  CHECK(upstream_wire(kkrpc + "features: [refs]") != upstream_wire(kkrpc + "features: [streams]"));
  const std::string xidl = "dialect: xidl, command: [a], ";
  CHECK(upstream_wire(xidl) == upstream_wire(xidl + "streams: profile"));
}

TEST_CASE("a binary codec gets a framing that can carry it") {
  const std::string tcp = "dialect: xidl, url: 'tcp://a.test:1', ";
  CHECK(upstream_wire(tcp).framing == FramingKind::lines);
  CHECK(upstream_wire(tcp + "codec: msgpack").framing == FramingKind::length_prefix);
  CHECK(upstream_wire(tcp + "codec: msgpack, framing: content-length").framing ==
        FramingKind::content_length);
  CHECK(upstream_wire(tcp + "streams: runtime").options.has(dialect::xidl::kRuntimeStreams));
}

TEST_CASE("listeners of every transport are read") {
  CHECK(only_listener("url: 'unix://run/a.sock', dialect: xidl").url->target == "/etc/gate/run/a.sock");
  CHECK(only_listener("url: 'stdio:', dialect: jsonrpc").endpoints.empty());
  CHECK(only_listener("url: 'udp://0.0.0.0:1', dialect: xrpc, allow_remote: true").url->host == "0.0.0.0");
  CHECK(load(with_listener("url: 'http://127.0.0.1:1'") + "  - {url: 'udp://127.0.0.1:1', dialect: xrpc}")
            .listeners.size() == 2);
}

TEST_CASE("the console is on by default on loopback only") {
  CHECK(only_listener("url: 'http://localhost:1'").console);
  CHECK_FALSE(only_listener("url: 'http://localhost:1', console: false").console);
  CHECK_FALSE(only_listener("url: 'http://0.0.0.0:1'").console);
  CHECK(only_listener("url: 'http://0.0.0.0:1', console: true").console);
}

TEST_CASE("listener keys that do not fit the transport or dialect are refused") {
  const std::string web = "url: 'http://127.0.0.1:1', ";
  const std::string tcp = "url: 'tcp://127.0.0.1:1', dialect: jsonrpc, ";
  const std::string stdio = "  - {url: 'stdio:', dialect: xrpc}\n";
  check_refusals({
      {with_listener("url: 'tcp://127.0.0.1:1'"), "2:5", R"("dialect" is missing)"},
      {with_listener(tcp + "auth: {bearer: [a]}"), "2", "only to http and https"},
      {with_listener(tcp + "features: []"), "2", "only to kkrpc"},
      {with_listener(tcp + "allow_remote: true"), "2", "only to a udp://"},
      {with_listener(web + "framing: lines"), "2", "only to a command, tcp"},
      {with_listener(web + "features: [ref]"), "2", R"(did you mean "refs"?)"},
      {with_listener(web + "endpoints: {/a: kkrpc}, streams: profile"), "2", "only to xidl"},
      {with_listener(web + "endpoints: {/a: xrpc}, codec: superjson"), "2", "only to kkrpc"},
      {with_listener(web + "endpoints: {/metrics: xrpc}"), "2", "own paths"},
      {with_listener(web + "tls: {}"), "2", "only to an https://"},
      {with_listener("url: 'https://127.0.0.1:1'"), "2:5", "needs tls"},
      {with_listener("url: 'udp://0.0.0.0:1', dialect: xrpc"), "2:11", "allow_remote: true"},
      {with_listener("url: 'udp://127.0.0.1:1', dialect: kkrpc"), "2:41", "UDP carries only xrpc, jsonrpc"},
      {with_listener("url: 'unix://" + std::string(100, 'x') + "', dialect: xrpc"), "2:11",
       "the system allows 107"},
      {"listeners:\n" + stdio + stdio, "3:11", "already has this address"},
  });
}

TEST_CASE("upstream keys that do not fit the transport or dialect are refused") {
  const std::string child = "dialect: jsonrpc, command: [a], ";
  const std::string web = "dialect: jsonrpc, url: 'http://a.test', ";
  check_refusals({
      {with_upstream("dialect: xidl, url: 'http://127.0.0.1:1', streams: runtime"), "2",
       "runtime streams end with a half-close, so they need a command"},
      {with_upstream(child + "codec: superjson"), "2", "only to kkrpc"},
      {with_upstream(child + "codec: msgpak"), "2", R"(did you mean "msgpack"?)"},
      {with_upstream(child + "codec: msgpack, framing: lines"), "2", "binary codec"},
      {with_upstream(child + "streams: profile"), "2", "only to xidl"},
      {with_upstream(child + "headers: {A: b}"), "2", "only to http, https, ws and wss"},
      {with_upstream(child + "session: per-client, instances: 2"), "2", "its own child"},
      {with_upstream(child + "may_call: [a*b]"), "2", "before its end"},
      {with_upstream(web + "ca: ca.pem"), "2", "only to https and wss"},
      {with_upstream(child + "on_loss: close"), "2", "only with session: per-client"},
      {with_upstream(child + "eager: true"), "2", "only with session: per-client"},
      {with_upstream(web + "session: per-client"), "2", "lasting connection"},
      {with_upstream(web + "may_call: [a]"), "2", "lasting connection"},
      {with_upstream(web + "urls: []"), "2", "cannot be given together"},
      {with_upstream("dialect: xrpc, urls: []"), "2", "lists no URL"},
      {with_upstream("dialect: xrpc, url: 'stdio:'"), "2", "for listeners"},
      {with_upstream("dialect: capnweb, url: 'udp://a.test:1'"), "2", "UDP carries only"},
  });
}

TEST_CASE("instances count children across threads") {
  const auto with_instances = [](const std::string& keys) {
    return with_upstream("dialect: kkrpc, command: [a], " + keys) + "threads: 4\nlimits: {children: 5}\n";
  };
  CHECK(load(with_instances("")).upstreams.at(0).instances == 4);
  CHECK(load(with_instances("instances: 5")).upstreams.at(0).instances == 5);
  check_refusals({
      {with_instances("instances: 3"), "2:48", "each of the 4 threads needs its own"},
      {with_instances("instances: 6"), "2:48", "more than limits.children (5)"},
  });
}

}  // namespace
}  // namespace rpcgate::config::test
