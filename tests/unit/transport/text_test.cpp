#include <doctest/doctest.h>

#include <random>
#include <stdexcept>
#include <vector>

#include "transport/framing/line_framing.hpp"
#include "transport/http/parser.hpp"
#include "transport/http/writer.hpp"
#include "transport/url.hpp"

namespace rpcgate::transport {
namespace {

using Lines = std::vector<std::string>;

/// An oversize frame comes out as `head|tail`.
Lines lines_of(std::string_view text, std::size_t piece_size, std::size_t limit = 100) {
  LineFraming framing(limit);
  Lines lines;
  const auto keep = [&](const std::optional<Frame>& frame) {
    if (frame)
      lines.push_back(frame->kind == Frame::Kind::oversize ? frame->text + "|" + frame->tail : frame->text);
  };
  for (std::size_t start = 0; start < text.size(); start += piece_size) {
    for (std::string_view piece = text.substr(start, piece_size); !piece.empty();) keep(framing.read(piece));
  }
  keep(framing.finish());
  return lines;
}

TEST_CASE("lines are the same however the input is split") {
  const std::string text = "\xEF\xBB\xBFñ語🚀\r\n\n\r\nsecond\nlast";
  for (std::size_t size = 1; size <= text.size(); ++size)
    CHECK(lines_of(text, size) == Lines{"ñ語🚀", "second", "last"});
}

TEST_CASE("the size limit counts the frame alone") {
  for (const std::size_t size : {1, 3, 100}) {
    CHECK(lines_of("\xEF\xBB\xBFwxyz\r\nvwxyz\r\nok\n", size, 4) == Lines{"wxyz", "vwxyz|vwxyz", "ok"});
  }
}

TEST_CASE("an oversize line leaves its head and tail") {
  const std::size_t kept = Frame::kExcerptSize;
  const std::string line = "<" + std::string(100'000, 'x') + ">";
  for (const std::size_t size : {7, 5000, 200'000}) {
    for (const std::size_t limit : {100, 50'000}) {
      CHECK(lines_of(line + "\nnext\n", size, limit) ==
            Lines{line.substr(0, kept) + "|" + line.substr(line.size() - kept), "next"});
    }
  }
}

TEST_CASE("a request is the same however the input is split") {
  const std::string_view text =
      "POST /a?b HTTP/1.1\r\nHost: h\r\nX-Long: value\r\nTransfer-Encoding: chunked\r\n\r\n"
      "3;ext=1\r\nabc\r\nA\r\n0123456789\r\n0\r\nX-Trailer: late\r\n\r\n";
  std::mt19937 random(1);
  for (int round = 0; round < 500; ++round) {
    HttpParser parser(HttpParser::Kind::request, 13);
    HttpHead head;
    std::string body;
    bool has_head = false;
    for (std::size_t start = 0, end = 0; end < text.size();) {
      end = std::min(text.size(), end + 1 + random() % (1 + round % 40));
      std::string_view input = text.substr(start, end - start);
      has_head = has_head || parser.read_head(input, head) == HttpParser::Progress::complete;
      if (has_head) parser.read_body(input, body);
      start = end - input.size();
    }
    REQUIRE(parser.message_complete());
    CHECK(head.target == "/a?b");
    CHECK(head.field("x-long") == "value");
    CHECK(!head.field("x-trailer"));
    CHECK(body == "abc0123456789");
  }
}

TEST_CASE("line breaks never reach a head") {
  HeadWriter writer;
  writer.start_request("POST", "a b\r\n");
  writer.fields({{"X-One", "a\r\nX-Two: b"}, {"Bad\r\nName", "c"}});
  CHECK(writer.finish() == "POST /a%20b%0D%0A HTTP/1.1\r\nX-One: a  X-Two: b\r\n\r\n");
}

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
      {"http://h/a b", "malformed"}, {"http://u:p@h", "password"},    {"http://h/#x", "fragment"}};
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
