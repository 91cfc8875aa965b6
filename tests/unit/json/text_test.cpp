#include <doctest/doctest.h>

#include <string>

#include "json/base64.hpp"
#include "json/lines.hpp"
#include "json/outline.hpp"
#include "json/string.hpp"

namespace rpcgate::json {
namespace {

TEST_CASE("a line break is found and rewritten wherever it stands") {
  for (const auto& [raw, harmless] : {std::pair{"\n", " "},
                                      {"\r", " "},
                                      {"\xC2\x85", "\\u0085"},
                                      {"\xE2\x80\xA8", "\\u2028"},
                                      {"\xE2\x80\xA9", "\\u2029"},
                                      {"…", "…"}}) {
    for (std::size_t before = 0; before < 140; ++before) {
      for (const std::size_t after : {0U, 1U, 15U, 70U}) {
        const auto around = [&](const char* middle) {
          return std::string(before, 'x') + middle + std::string(after, 'x');
        };
        REQUIRE(is_one_line(around(raw)) == (around(raw) == around(harmless)));
        std::string text = '\n' + around(raw) + around(raw);
        make_one_line(text, 1);
        REQUIRE(text == '\n' + around(harmless) + around(harmless));
      }
    }
  }
}

TEST_CASE("quoting and unquoting keep the text") {
  const std::string text("a\"b\\c\n\t\0\x1Fé😀", 15);
  CHECK(quote(text) == R"("a\"b\\c\n\t\u0000\u001fé😀")");
  CHECK(unquote(quote(text)) == text);
  CHECK(unquote(R"("\ud83d\ude00\/\u00e9")") == "😀/é");
}

TEST_CASE("a lone surrogate survives, and other broken UTF-8 is replaced") {
  const std::string half = unquote(R"("\ud83d!")");
  CHECK(quote(half) == R"("\ud83d!")");
  CHECK_FALSE(is_utf8(half));
  CHECK(well_formed(half) == "\uFFFD!");
  CHECK(quote("a\xFF") == "\"a\uFFFD\"");
}

TEST_CASE("base64 follows the vectors of RFC 4648") {
  std::size_t length = 0;
  for (const std::string encoded : {"", "Zg==", "Zm8=", "Zm9v", "Zm9vYg==", "Zm9vYmE=", "Zm9vYmFy"}) {
    const std::string raw("foobar", length++);
    std::string out;
    append_base64(out, raw);
    CHECK(out == encoded);
    CHECK(decode_base64(encoded) == raw);
    CHECK(decode_base64(encoded.substr(0, encoded.find('='))) == raw);
  }
  CHECK(decode_base64("+/8=") == "\xFB\xFF");
  for (const char* wrong : {"Z", "Zg=", "Z===", "====", "Zg==Zg==", "Zm 9", "-_8="})
    CHECK_FALSE(decode_base64(wrong));
}

TEST_CASE("an outline keeps what tells which call a message belongs to") {
  CHECK(outline(R"({"id":7,"params":[1,oops],"method":"m"})") == R"({"id":7,"params":null,"method":"m"})");
  CHECK(outline(R"([{"id":1,"x":{}},{"id":2,"x":tru}])") == R"([{"id":1,"x":null},{"id":2,"x":null}])");
  CHECK(outline(R"({"result":"abc)", R"(xyz","id":9})") == R"({"result":null,"id":9})");
  CHECK(outline(R"({"id":12)") == R"({"id":null})");
  CHECK(outline(R"(["stream",["pipeline",3,["write"],["abc)") == R"(["stream",["pipeline",3,null,null]])");
  CHECK(outline("hello") == "null");
}

}  // namespace
}  // namespace rpcgate::json
