#include <string>
#include <vector>

#include "fuzz/targets.hpp"
#include "json/string.hpp"
#include "transport/http/content_coding.hpp"
#include "transport/http/event_parser.hpp"
#include "transport/http/redirect.hpp"
#include "transport/http/refusal.hpp"

namespace rpcgate::fuzz {
namespace {

constexpr std::size_t kReplyLimit = 30'000;

std::optional<std::string> inflate_in_pieces(transport::ContentCoding coding, std::string_view input,
                                             std::size_t piece_size) {
  transport::Inflater inflater(coding);
  std::string output;
  for (std::size_t at = 0; at < input.size(); at += piece_size)
    inflater.feed(input.substr(at, piece_size), output, kReplyLimit);
  require(output.size() <= kReplyLimit, "the output is within the limit");
  return inflater.complete() ? std::optional(output) : std::nullopt;
}

std::vector<transport::ServerEvent> events_in_pieces(std::string_view input, std::size_t piece_size) {
  transport::EventParser parser(200);
  std::vector<transport::ServerEvent> events;
  for (std::size_t at = 0; at < input.size(); at += piece_size) {
    std::string_view piece = input.substr(at, piece_size);
    while (const auto event = parser.read(piece)) events.push_back(*event);
  }
  return events;
}

}  // namespace

void fuzz_content_coding(std::string_view input) {
  if (input.empty()) return;
  const std::size_t choice = static_cast<unsigned char>(input[0]);
  const auto coding = choice % 2 == 1 ? transport::ContentCoding::gzip : transport::ContentCoding::deflate;
  input.remove_prefix(1);
  const auto cut = inflate_in_pieces(coding, input, choice / 2 + 1);
  const auto whole = inflate_in_pieces(coding, input, input.size());
  // zlib checks a distance against the declared window only across calls, so one may fail alone.
  require(!cut || cut == whole, "the output does not depend on how the input is cut");
}

void fuzz_events(std::string_view input) {
  if (input.empty()) return;
  const std::size_t piece_size = static_cast<unsigned char>(input[0]) % 32 + 1;
  input.remove_prefix(1);
  require(events_in_pieces(input, piece_size) == events_in_pieces(input, input.size()),
          "events do not depend on how the input is cut");
}

void fuzz_refusal(std::string_view input) {
  const std::string text = transport::readable_excerpt(input);
  require(json::is_utf8(text) && text.find('\n') == text.npos, "an excerpt is one line of UTF-8");
  transport::parse_retry_after(input, 0);
  transport::HttpHead head;
  head.status = 307;
  head.add_field("location", input);
  const transport::Url from = transport::parse_url("https://u:p@a.test/b/c?d");
  const std::optional<transport::Url> to = transport::redirect_of(head, from, 0)->url;
  require(!to || (to->is_secure() && (to->credentials.empty() || to->host == from.host)),
          "a redirect keeps TLS, and takes no credentials elsewhere");
}

}  // namespace rpcgate::fuzz
