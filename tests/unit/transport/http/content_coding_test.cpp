#include "transport/http/content_coding.hpp"

#include <doctest/doctest.h>

#include "core/text.hpp"

namespace rpcgate::transport {
namespace {

using namespace std::string_view_literals;

// Python's zlib made these from "hello hello hello", and the last from 40,000 letters.
constexpr auto kGzipped =
    "\x1f\x8b\x08\x00\x00\x00\x00\x00\x02\x03\xcb\x48\xcd\xc9\xc9\x57\xc8\x40\x90\x00\x80\x88\xf9\xe5\x11\x00\x00\x00"sv;
constexpr auto kWrapped = "\x78\x9c\xcb\x48\xcd\xc9\xc9\x57\xc8\x40\x90\x00\x3a\x2e\x06\x7d"sv;
constexpr auto kRaw = "\xcb\x48\xcd\xc9\xc9\x57\xc8\x40\x90\x00"sv;
constexpr auto kBomb =
    "\x78\xda\xed\xc1\x31\x01\x00\x00\x00\xc2\xa0\xac\xeb\x5f\xc2\xcb\x16\x40\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x37\x53\xd1\x37\xb6"sv;

std::string inflated(ContentCoding coding, std::string_view input, std::size_t step,
                     std::size_t limit = 100) {
  Inflater inflater(coding);
  std::string output;
  for (std::size_t at = 0; at < input.size(); at += step) {
    const Inflater::Status status = inflater.feed(input.substr(at, step), output, limit);
    CHECK(output.size() <= limit);
    if (status == Inflater::Status::too_large) return "too large";
    if (status == Inflater::Status::malformed) return std::string(inflater.error());
  }
  return inflater.complete() ? output : "cut short";
}

TEST_CASE("Content-Encoding names one coding, in any letter case") {
  CHECK(content_coding_of("") == ContentCoding::identity);
  CHECK(content_coding_of("identity, GZip") == ContentCoding::gzip);
  CHECK(content_coding_of("x-gzip") == ContentCoding::gzip);
  CHECK(content_coding_of("deflate") == ContentCoding::deflate);
  CHECK(content_coding_of("br") == ContentCoding::unsupported);
  CHECK(content_coding_of("gzip,gzip") == ContentCoding::unsupported);
}

TEST_CASE("the inflater reads each form, however it is cut") {
  for (const std::size_t step : {1U, 3U, 1000U}) {
    CHECK(inflated(ContentCoding::gzip, kGzipped, step) == "hello hello hello");
    CHECK(inflated(ContentCoding::deflate, kWrapped, step) == "hello hello hello");
    CHECK(inflated(ContentCoding::deflate, kRaw, step) == "hello hello hello");
    CHECK(inflated(ContentCoding::gzip, concat(kGzipped, kGzipped), step).size() == 34);
    CHECK(inflated(ContentCoding::deflate, kBomb, step, 40000) == std::string(40000, 'a'));
  }
}

TEST_CASE("the inflater refuses what is too large, broken or cut short") {
  CHECK(inflated(ContentCoding::deflate, kBomb, 1000, 39999) == "too large");
  CHECK(inflated(ContentCoding::gzip, "{}", 1) == "incorrect header check");
  CHECK(inflated(ContentCoding::deflate, concat(kWrapped, 'x'), 1000) == "data follows its end");
  CHECK(inflated(ContentCoding::gzip, kGzipped.substr(0, kGzipped.size() - 1), 1) == "cut short");
}

}  // namespace
}  // namespace rpcgate::transport
