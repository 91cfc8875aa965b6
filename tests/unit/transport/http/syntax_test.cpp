#include <doctest/doctest.h>

#include <random>

#include "transport/http/parser.hpp"
#include "transport/http/writer.hpp"

namespace rpcgate::transport {
namespace {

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

TEST_CASE("an empty chunked body may arrive a byte at a time") {
  HttpParser parser(HttpParser::Kind::request, 13);
  HttpHead head;
  std::string_view input = "POST / HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: chunked\r\n\r\n";
  REQUIRE(parser.read_head(input, head) == HttpParser::Progress::complete);
  const std::string_view last_chunk = "0\r\n\r\n";
  std::string body;
  for (std::size_t size = 1; size <= last_chunk.size(); ++size) {
    input = last_chunk.substr(0, size);
    CHECK(parser.read_body(input, body) ==
          (size < last_chunk.size() ? HttpParser::Progress::partial : HttpParser::Progress::complete));
  }
  CHECK(body.empty());
}

TEST_CASE("line breaks never reach a head") {
  HeadWriter writer;
  writer.start_request("POST", "a b\r\n");
  writer.fields({{"X-One", "a\r\nX-Two: b"}, {"Bad\r\nName", "c"}});
  CHECK(writer.finish() == "POST /a%20b%0D%0A HTTP/1.1\r\nX-One: a  X-Two: b\r\n\r\n");
}

}  // namespace
}  // namespace rpcgate::transport
