#include "telemetry/log_format.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <random>

#include "json/scan.hpp"
#include "json/string.hpp"

namespace rpcgate::telemetry {
namespace {

constexpr std::array<LogField, 4> kSampleFields{
    {{"method", "add"}, {"route", ""}, {"remote", "a b=\"c\""}, {"duration_ms", "1.250", true}}};

TEST_CASE("a text entry quotes only the values that could be misread") {
  CHECK(text_entry("call", "ok", kSampleFields) ==
        R"(call: ok method=add route="" remote="a b=\"c\"" duration_ms=1.250)");
}

TEST_CASE("a text entry escapes line breaks, terminal controls and broken UTF-8") {
  CHECK(text_entry("w", "a\nb\r\x1B[0m\x7F\xC2\x9B\xFF\té", {}) ==
        "w: a\\nb\\x0d\\x1b[0m\\x7f\\xc2\\x9b\\xff\té");
}

TEST_CASE("a JSON entry has a member per field, with numbers as written") {
  CHECK(
      json_entry("call", "ok", kSampleFields) ==
      R"("source":"call","message":"ok","method":"add","route":"","remote":"a b=\"c\"","duration_ms":1.250)");
}

TEST_CASE("a JSON entry replaces broken UTF-8, and escapes a lone surrogate") {
  CHECK(json_entry("\xFF", "\xED\xA0\x80\n", {}) == "\"source\":\"\uFFFD\",\"message\":\"\\ud800\\n\"");
}

TEST_CASE("any bytes give one line of UTF-8 in both formats") {
  using namespace std::string_view_literals;
  constexpr auto kBytes = "\0\n\r\x1B\"\\ a\x7F\x80\x9F\xA0\xBF\xC0\xC2\xE0\xED\xF0\xF4\xFF"sv;
  std::mt19937 random(1);
  for (int round = 0; round < 2000; ++round) {
    std::string bytes(random() % 7, ' ');
    for (char& byte : bytes) byte = kBytes[random() % kBytes.size()];
    const std::array fields{LogField{"field", bytes}};
    const std::string object = '{' + json_entry(bytes, bytes, fields) + '}';
    CAPTURE(round);
    CHECK(json::scan(object, 1).status == json::ScanResult::Status::valid);
    for (const std::string& line : {object, text_entry(bytes, bytes, fields)}) {
      CHECK(json::is_utf8(line));
      CHECK(std::ranges::none_of(line, [](unsigned char byte) { return byte < ' '; }));
    }
  }
}

}  // namespace
}  // namespace rpcgate::telemetry
