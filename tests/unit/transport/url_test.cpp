#include <doctest/doctest.h>

#include <stdexcept>

#include "transport/url.hpp"

namespace rpcgate::transport {
namespace {

TEST_CASE("URLs") {
  CHECK(parse_url("HTTP://Example.com") == Url{Scheme::http, "example.com", 80, ""});
  CHECK(parse_url("ws://[::1]:0/a%20b?key=secret") == Url{Scheme::ws, "::1", 0, "/a%20b?key=secret"});
  CHECK(parse_url("ws://[::1]:9/a?key=secret").display() == "ws://[::1]:9/a");
  CHECK(parse_url("wss://h").port == 443);
  CHECK(parse_url("tcp://[::1]:9/") == Url{Scheme::tcp, "::1", 9, ""});
  CHECK(parse_url("unix:///run/a b?.sock") == Url{Scheme::unix_socket, "", 0, "/run/a b?.sock"});
  for (const char* url : {"stdio:", "udp://h:1", "unix://a?b", "https://h:1/"})
    CHECK(parse_url(url).display() == url);

  const std::vector<std::pair<const char*, const char*>> refused{
      {"tcp://h", "no port"},        {"udp://h:1/x", "no path"},      {"unix://", "no socket file"},
      {"stdio:x", "follow"},         {"localhost:8080", "no scheme"}, {"ftp://h", "'ftp'"},
      {"http://", "no host"},        {"http://h:65536", "65536"},     {"http://h:x", "malformed"},
      {"http://h/a b", "malformed"}, {"tcp://u:p@h:1", "password"},   {"http://h/#x", "fragment"}};
  for (const auto& row : refused) {
    CHECK_THROWS_WITH_AS(parse_url(row.first), doctest::Contains(row.second), std::invalid_argument);
  }
}

TEST_CASE("hosts") {
  for (const char* host : {"localhost", "App.Localhost", "127.9.8.7", "::1"}) CHECK(is_loopback(host));
  for (const char* host : {"", "0.0.0.0", "::", "127.0.0.1.example", "notlocalhost"})
    CHECK(!is_loopback(host));
  CHECK(host_of("API.example:80") == "api.example");
  CHECK(host_of("[::1]:80") == "::1");
}

TEST_CASE("percent-encoding") {
  CHECK(percent_decode("a%2Fb%c3%b1+") == "a/bñ+");
  for (const char* text : {"%", "a%2", "%zz", "%-1", "%1g"}) CHECK(!percent_decode(text));
  CHECK(percent_encode_segment("book.list/?# %ñ") == "book.list%2F%3F%23%20%25%C3%B1");
  CHECK(percent_encode_segment("..") == "%2E%2E");
}

}  // namespace
}  // namespace rpcgate::transport
