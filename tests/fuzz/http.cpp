#include <string>
#include <vector>

#include "core/text.hpp"
#include "fuzz/targets.hpp"
#include "transport/http/parser.hpp"

namespace rpcgate::fuzz {
namespace {

using transport::HttpParser;

constexpr std::size_t kHttpBodyLimit = 200;

std::string describe_head(const transport::HttpHead& head) {
  std::string text =
      concat(head.method, ' ', head.target, ' ', head.status, head.is_http_1_1 ? " 1.1" : " 1.0",
             head.keep_alive ? " keep" : "", head.upgrade ? " upgrade" : "");
  for (const std::string_view name : {"host", "content-length", "transfer-encoding", "connection", "a"})
    text += concat('\n', head.count(name), ' ', head.field(name).value_or(""));
  return text;
}

/// Each head and each body that is complete before the first fault.
std::vector<std::string> read_http(HttpParser::Kind kind, std::string_view input, std::size_t piece_size) {
  HttpParser parser(kind, kHttpBodyLimit);
  std::vector<std::string> parts;
  transport::HttpHead head;
  std::string body;
  std::string unread;
  for (std::size_t at = 0; at < input.size(); at += piece_size) {
    unread += input.substr(at, piece_size);
    while (true) {
      const bool in_head = parts.size() % 2 == 0;
      if (in_head && unread.empty()) break;
      std::string_view rest = unread;
      const HttpParser::Progress progress =
          in_head ? parser.read_head(rest, head) : parser.read_body(rest, body);
      unread.erase(0, unread.size() - rest.size());
      require(body.size() <= kHttpBodyLimit, "a body is within the limit");
      if (progress == HttpParser::Progress::partial) break;
      require(progress != HttpParser::Progress::malformed || !parser.error().empty(),
              "a refusal has a cause");
      if (progress != HttpParser::Progress::complete) return parts;
      parts.push_back(in_head ? describe_head(head) : std::exchange(body, {}));
      if (!in_head) head = {};
    }
  }
  return parts;
}

}  // namespace

void fuzz_http(bool is_request, std::string_view input) {
  const auto kind = is_request ? HttpParser::Kind::request : HttpParser::Kind::response;
  const std::size_t piece_size = take_piece_size(input);
  require(read_http(kind, input, piece_size) == read_http(kind, input, input.size()),
          "messages do not depend on how the input is cut");
}

}  // namespace rpcgate::fuzz
