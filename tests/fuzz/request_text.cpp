#include "codec/charset.hpp"
#include "dialect/media_type.hpp"
#include "fuzz/targets.hpp"
#include "gateway/site/conditions.hpp"
#include "json/string.hpp"

namespace rpcgate::fuzz {

void fuzz_charset(std::string_view input) {
  constexpr std::size_t kLimit = 256;
  constexpr std::size_t kLongestCharacter = 4;
  const codec::Charset sniffed = codec::sniff_charset(input);
  const auto text =
      codec::to_utf8(input, sniffed == codec::Charset::utf8 ? codec::Charset::windows1252 : sniffed, kLimit);
  require(text || sniffed != codec::Charset::utf8, "any bytes are Windows-1252");
  require(!text || json::is_utf8(*text), "the output is UTF-8");
  require(!text || text->size() <= kLimit + kLongestCharacter, "the output stops at the limit");
}

void fuzz_media_type(std::string_view input) {
  require(input.find(dialect::media_parameter(input, "charset")) != std::string_view::npos,
          "a parameter is part of its header");
  require(!dialect::prefers_media_type(concat("text/event-stream;q=0,", input), "text/event-stream",
                                       "application/json"),
          "a type with q=0 is never preferred");
}

void fuzz_page_request(std::string_view input) {
  constexpr std::size_t kSize = 1000;
  const auto range = gateway::parse_byte_range(input, kSize);
  require(!range || (range->offset <= kSize && range->length <= kSize - range->offset),
          "a range lies inside the content");
  require(gateway::coding_weight(concat("gzip;q=0,", input), "gzip") <= 0, "a coding with q=0 is never used");
}

}  // namespace rpcgate::fuzz
