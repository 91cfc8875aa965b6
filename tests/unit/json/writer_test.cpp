#include "json/writer.hpp"

#include <doctest/doctest.h>

#include <array>
#include <limits>

namespace rpcgate::json {
namespace {

std::string written_string(std::string_view text) {
  Writer out;
  out.string(text);
  return out.finish();
}

std::string written_sample(Writer::Layout layout) {
  Writer out(layout);
  out.object([&] {
    out.key("ids").array(std::array<std::int64_t, 2>{0, std::numeric_limits<std::int64_t>::min()},
                         [&](std::int64_t id) { out.integer(id); });
    out.key("empty").object([] {});
    out.raw_key(R"("\u0061")").raw("1e400");
    out.key("ok").boolean(true);
  });
  return out.finish();
}

void write_nested(Writer& out, std::size_t levels) {
  out.array(std::array{levels - 1}, [&](std::size_t left) {
    if (left > 0) write_nested(out, left);
  });
}

TEST_CASE("the writer lays a document out on one line, or indented") {
  CHECK(written_sample(Writer::Layout::one_line) ==
        R"({"ids":[0,-9223372036854775808],"empty":{},"\u0061":1e400,"ok":true})");
  CHECK(written_sample(Writer::Layout::indented) == R"({
  "ids": [
    0,
    -9223372036854775808
  ],
  "empty": {},
  "\u0061": 1e400,
  "ok": true
})");
}

TEST_CASE("the writer turns any bytes into a string of UTF-8") {
  CHECK(written_string({}) == R"("")");
  CHECK(written_string(std::string_view("a\0\n\"\\é", 7)) == R"("a\u0000\n\"\\é")");
  CHECK(written_string("a\xFF\n\xC3") == "\"a\uFFFD\\n\uFFFD\"");
  CHECK(written_string("\xED\xA0\x80") == R"("\ud800")");
}

TEST_CASE("the writer nests deeper than RapidJSON's first allocation") {
  Writer out;
  write_nested(out, 200);
  CHECK(out.finish() == std::string(200, '[') + std::string(200, ']'));
}

}  // namespace
}  // namespace rpcgate::json
