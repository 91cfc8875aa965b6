#include <doctest/doctest.h>

#include <random>
#include <vector>

#include "json/oracle.hpp"

namespace rpcgate::json {
namespace {

using namespace std::string_literals;

/// Puts the value at every place relative to the edge of a block.
void check_everywhere(const std::string& value, bool valid) {
  CAPTURE(value);
  CHECK(oracle::is_valid(value) == valid);
  for (std::size_t shift = 0; shift <= 65; ++shift) {
    for (const std::string& text : {'[' + std::string(shift, ' ') + value + ']',
                                    "{\"" + std::string(shift, 'k') + "\":" + value + ",\"z\":0}"}) {
      REQUIRE(oracle::is_valid(text) == valid);
      REQUIRE(oracle::disagreement(text) == "");
    }
  }
}

class RandomJson {
 public:
  std::string value(int depth) {
    if (depth == 0 || below(3) == 0)
      return below(2) == 0 ? string() : pick({"0", "-12", "3.25", "1e9", "-0.5E-7", "true", "false", "null"});
    const bool is_object = below(2) == 0;
    std::string out = is_object ? "{" : "[";
    for (std::size_t left = below(6); left > 0; --left) {
      if (is_object) out += space() + string() + space() + ':';
      out += space() + value(depth - 1) + space() + (left > 1 ? "," : "");
    }
    return out + (is_object ? '}' : ']');
  }

  std::string damaged(std::string text) {
    const std::size_t at = below(text.size());
    return text.replace(
        at, below(2),
        pick({"", "\"", "\\", ",", ":", "[", "]", "{", "}", "0", "-", ".", "e", " ", "\n", "\x80", "\xE2"}));
  }

 private:
  std::size_t below(std::size_t bound) { return engine_() % bound; }
  std::string pick(const std::vector<const char*>& choices) { return choices[below(choices.size())]; }
  std::string space() { return below(8) == 0 ? pick({" ", "\n  ", "\t", "\r\n"}) : ""; }

  std::string string() {
    std::string out = "\"";
    for (std::size_t left = below(below(20) == 0 ? 200 : 6); left > 0; --left) {
      out += pick({"a", "word ", "\\\"", "\\\\", "\\n", "\\/", "\\u00e9", "\\ud83d", "é", "漢", "😀", "]", "{",
                   ",", ":"});
    }
    return out + '"';
  }

  std::mt19937 engine_{8259};  // NOLINT(cert-*): a failure must repeat
};

TEST_CASE("legal JSON is accepted, also what other parsers refuse") {
  for (const char* value : {"0",
                            "-0",
                            "1.10",
                            "1e400",
                            "-1E-400",
                            "1e+5",
                            "18446744073709551617",
                            "true",
                            "false",
                            "null",
                            R"("")",
                            R"("\ud83d")",
                            R"("\udc00\ud800")",
                            R"("\"\\\/\b\f\n\r\t\u0000")",
                            R"("\\\\\\")",
                            "\"é漢😀\x7F\"",
                            "\"\xED\x9F\xBF\xF4\x8F\xBF\xBF\xE0\xA0\x80\"",
                            "[]",
                            "{}",
                            "[ ]",
                            "[[],{}]",
                            R"({"":{"":[]}})",
                            R"({"a":1,"a":2})",
                            "{ \"a\"\t:\r\n[ 1 , 2 ] }"}) {
    check_everywhere(value, true);
  }
}

TEST_CASE("broken numbers and words are refused") {
  for (const char* value : {"01",  "-01", "-",        "+1",    "1.",    ".5",   "1.e1",     "1.2.3",
                            "1e",  "1e+", "1e1e1",    "1e1.5", "--1",   "1-",   "0x10",     "1 2",
                            "- 1", "NaN", "Infinity", "tru",   "truex", "True", "nullnull", "-true"}) {
    check_everywhere(value, false);
  }
}

TEST_CASE("broken strings are refused") {
  for (const std::string& inside :
       {"\\"s, "\\x"s, "\\u12"s, "\\u12G4"s, "\n"s, "\t"s, "\0"s, "\x80"s, "\xC3"s, "\xC0\x80"s,
        "\xE0\x9F\xBF"s, "\xE2\x82"s, "\xED\xA0\x80"s, "\xF0\x8F\xBF\xBF"s, "\xF4\x90\x80\x80"s,
        "\xF8\x88\x80\x80"s, "\xC3\xA9\xA9"s}) {
    check_everywhere('"' + inside + '"', false);
  }
}

TEST_CASE("broken structure is refused") {
  for (const char* value : {"[",
                            "]",
                            "[1,]",
                            "[,1]",
                            "[1,,2]",
                            "[1:2]",
                            "[}",
                            "{]",
                            "{1:2}",
                            R"({"a"})",
                            R"({"a":})",
                            R"({"a",1})",
                            R"({"a":1,})",
                            R"({"a":1,2})",
                            R"({"a"::1})",
                            R"({"a":"b":1})",
                            R"({"a" "b":1})",
                            R"(["a":1])",
                            R"("a""b")",
                            R"(1"a")",
                            "[][]",
                            "{}1",
                            "\v1",
                            "'a'"}) {
    check_everywhere(value, false);
  }
  for (const std::string& text : {""s, " "s, "[],[]"s, "[]]"s, "{}\0"s, "[\"\\"s})
    CHECK_FALSE(oracle::is_valid(text));
}

TEST_CASE("a fault has a place and a cause") {
  const ScanResult result = scan(R"({"a":[1,2},"b":3})", 8);
  CHECK(result.offset == 9);
  CHECK(result.cause == "expected , or ]");
  CHECK(scan(R"({"a":"b)", 8).cause == "the text ends too early");
}

TEST_CASE("depth is counted exactly, on the fast path and past it") {
  for (const std::size_t depth :
       {std::size_t{1}, std::size_t{256}, kDeepestBlockScan + 1, std::size_t{100'000}}) {
    const std::string text = std::string(depth, '[') + std::string(depth, ']');
    CHECK(scan(text, depth).status == ScanResult::Status::valid);
    CHECK(scan(text, depth - 1).status == ScanResult::Status::too_deep);
  }
}

TEST_CASE("only large containers and strings are indexed") {
  const std::string text = " [[1],\"" + std::string(kIndexedSize - 2, 'x') + "\"]\n";
  const ScanResult result = scan(text, 8);
  CHECK(result.spans == std::vector<Span>{{1, 7 + kIndexedSize}, {6, 6 + kIndexedSize}});
  CHECK_FALSE(result.has_line_breaks);
}

TEST_CASE("all scanners agree with simdjson on random documents, whole and damaged") {
  RandomJson random;
  for (int round = 0; round < 400; ++round) {
    const std::string text = random.value(4);
    CAPTURE(text);
    REQUIRE(oracle::is_valid(text));
    REQUIRE(oracle::disagreement(text) == "");
    for (int cut = 0; cut < 10; ++cut) {
      const std::string damaged = random.damaged(text);
      CAPTURE(damaged);
      REQUIRE(oracle::disagreement(damaged) == "");
    }
  }
}

}  // namespace
}  // namespace rpcgate::json
