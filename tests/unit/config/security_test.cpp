#include "config/support.hpp"

namespace rpcgate::config::test {
namespace {

std::string with_auth(const std::string& auth) {
  return with_listener("url: 'http://127.0.0.1:1', auth: " + auth);
}
std::string with_headers(const std::string& headers) {
  return with_upstream("dialect: xrpc, url: 'http://a.test', headers: " + headers);
}

TEST_CASE("tokens, JWT settings and headers are read") {
  const Config config =
      load(with_auth("{bearer: '${T}', jwt: {secret: s, issuer: i, audience: a, leeway: 2s}}") +
               with_headers("{X-Key: 'a ${T}'}"),
           {{"T", "t"}});
  CHECK(config.listeners.at(0).auth == Auth{{"t"}, Jwt{{"HS256"}, "s", "i", "a", std::chrono::seconds(2)}});
  CHECK(config.upstreams.at(0).headers == transport::Headers{{"X-Key", "a t"}});
}

TEST_CASE("auth that would let nobody or everybody in is refused") {
  check_refusals({
      {with_auth("{}"), "2", R"(needs "bearer" or "jwt")"},
      {with_auth("{bearer: []}"), "2", "lists no token"},
      {with_auth("{bearer: ['']}"), "2", "is empty"},
      {with_auth("{jwt: {issuer: i}}"), "2", R"(needs either "secret" or "public_key")"},
      {with_auth("{jwt: {secret: s, algorithms: [none]}}"), "2", "unknown algorithm"},
      {with_auth("{jwt: {secret: s, algorithms: [RS256]}}"), "2", R"(needs "public_key")"},
      {with_auth("{jwt: {secret: '-----BEGIN PUBLIC KEY-----'}}"), "2", "not a shared secret"},
  });
}

TEST_CASE("headers that would break a request are refused") {
  check_refusals({
      {with_headers(R"({A: "b\r\nC: d"})"), "2", "line break"},
      {with_headers("{'A B': c}"), "2", "not a header's name"},
      {with_headers("{Content-Length: 1}"), "2", "sets \"Content-Length\" itself"},
      {with_headers("{A: b, a: c}"), "2", "listed twice"},
  });
}

TEST_CASE("files that are missing or of the wrong kind are refused") {
  const std::string https = "url: 'https://127.0.0.1:1', ";
  check_refusals({
      {with_listener(https + "tls: {cert: c.pem, key: k.pem}"), "2:46", "/etc/gate/c.pem: No such file"},
      {with_listener(https + "tls: {cert: /dev/null, key: k.pem}"), "2:46", "holds no CERTIFICATE"},
      {with_listener(https + "tls: {cert: c.pem}"), "2:39", R"("key" is missing)"},
      {with_listener("url: 'http://127.0.0.1:1', static: www"), "2:41", "/etc/gate/www is not a folder"},
      {with_upstream("dialect: xrpc, url: 'https://a.test', ca: ca.pem"), "2:49", "No such file"},
  });
}

TEST_CASE("no error repeats a secret") {
  for (const std::string& text : {
           with_auth("hunter2"),
           with_auth("{bearer: [Bearer hunter2]}"),
           with_auth("{bearer: [!hunter2]}"),
           with_auth("{jwt: hunter2}"),
           with_auth("{jwt: {public_key: '-----BEGIN hunter2'}}"),
           with_auth("{jwt: {public_key: '${S}'}}"),
           with_headers("'Authorization: hunter2'"),
           with_headers("{'Authorization:Bearer hunter2'}"),
           with_headers(R"({A: "hunter2\n"})"),
           with_upstream("dialect: xrpc, url: 'tcp://me:hunter2@a.test:1'"),
           with_upstream("dialect: xrpc, url: 'http://me:hunter2@a.test:${S}'"),
           with_upstream("dialect: xrpc, url: 'a.test/?key=hunter2&next=http://b.test'"),
           with_upstream("dialect: xrpc, urls: 'http://a.test/?key=hunter2'"),
           with_upstream("dialect: xrpc, command: [a], env: KEY=hunter2"),
           with_upstream("dialect: xrpc, command: [a], env: {KEY=hunter2}"),
           with_upstream("dialect: '${S}', command: [a]"),
           std::string("upstreams: {w: 'http://a.test/?key=hunter2'}"),
           with_listener("url: 'http://127.0.0.1:1', static: '${S}'"),
           with_route("match: a, schema: {type: '${S}'}"),
           with_route("match: a, rate_limit: '${S}'"),
       }) {
    const std::string error = error_of(text, {{"S", "hunter2"}});
    INFO(text, "\n-> ", error);
    CHECK(error.starts_with("c.yaml:"));
    CHECK(error.find("hunter2") == std::string::npos);
  }
}

}  // namespace
}  // namespace rpcgate::config::test
