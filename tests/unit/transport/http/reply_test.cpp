#include <doctest/doctest.h>

#include <vector>

#include "transport/http/event_parser.hpp"
#include "transport/http/redirect.hpp"
#include "transport/http/refusal.hpp"

namespace rpcgate::transport {
namespace {

Redirect redirect_from(std::string_view url, std::string_view location) {
  HttpHead head;
  head.status = 307;
  head.add_field("Location", location);
  return redirect_of(head, parse_url(url), 0).value();
}

TEST_CASE("events are read with any line end, however they are cut") {
  const std::string_view text =
      "\xEF\xBB\xBF"
      "data: a\r\ndata:  b\r\n\r\n: c\n\nevent: t\rid: 1\rdata\r\rdata: cut\n";
  for (const std::size_t step : {1U, 2U, 100U}) {
    EventParser parser(100);
    std::vector<ServerEvent> events;
    for (std::size_t at = 0; at < text.size(); at += step) {
      std::string_view piece = text.substr(at, step);
      while (const auto event = parser.read(piece)) events.push_back(*event);
    }
    CHECK(events == std::vector<ServerEvent>{{"", "a\n b", ""}, {"t", "", "1"}});
  }
}

TEST_CASE("an event past the limit ends the reading") {
  EventParser parser(10);
  std::string_view text = "data: 1234\ndata: 5678\n\n";
  CHECK(!parser.read(text));
  CHECK(parser.overflowed());
}

TEST_CASE("a redirect never leaves TLS, and keeps credentials at their origin") {
  CHECK(!redirect_from("https://h/a", "http://h/a").url);
  CHECK(!redirect_from("wss://h/a", "ws://h/a").url);
  CHECK(redirect_from("https://u:p@h/a/b", "c/./d").url == parse_url("https://u:p@h/a/c/d"));
  CHECK(redirect_from("https://u:p@h/a?x", "?y").url == parse_url("https://u:p@h/a?y"));
  CHECK(redirect_from("ws://u:p@h/a", "https://v:q@h/a").url == parse_url("wss://h/a"));
}

TEST_CASE("Host leaves out only the scheme's own port") {
  CHECK(parse_url("http://h.:80").host_header() == "h.");
  CHECK(parse_url("wss://[::1]").host_header() == "[::1]");
  CHECK(parse_url("https://u@10.0.0.1.test:80").host_header() == "10.0.0.1.test:80");
}

TEST_CASE("a refusal is read as text") {
  CHECK(readable_excerpt(" a < b\r\n\xFF\x1B") == "a < b ?");
  CHECK(readable_excerpt(std::string_view("a\0b", 3)).empty());
  CHECK(parse_retry_after("Thu, 01 Jan 1970 00:01:00 GMT", 15) == 45U);
  CHECK(!parse_retry_after("-1", 0));
}

}  // namespace
}  // namespace rpcgate::transport
