#include <doctest/doctest.h>

#include <vector>

#include "core/text.hpp"
#include "transport/framing/framing.hpp"

namespace rpcgate::transport {
namespace {

using Texts = std::vector<std::string>;

/// Reads the text in pieces of every size. An oversize frame starts with `>`, and a broken input is `!`.
void check_texts(FramingKind kind, std::string_view text, const Texts& expected, std::size_t limit = 1000) {
  for (std::size_t size = 1; size <= text.size(); size += 1 + size / 100) {
    const auto framing = make_framing(kind, limit, false);
    Texts texts;
    const auto keep = [&](const std::optional<Frame>& frame) {
      if (!frame) return;
      texts.push_back(frame->kind == Frame::Kind::broken
                          ? "!"
                          : concat(frame->kind == Frame::Kind::oversize ? ">" : "", frame->text));
    };
    for (std::size_t start = 0; start < text.size(); start += size) {
      for (std::string_view piece = text.substr(start, size); !piece.empty();) keep(framing->read(piece));
    }
    keep(framing->finish());
    CAPTURE(text);
    REQUIRE(texts == expected);
  }
}

TEST_CASE("json framing: values follow each other with any or no white space") {
  const Texts values{R"({"a":"}{\"\\"})", "[[],{}]", "{\n \"b\":\n{\"c\": [1,\n{}]}}",
                     R"("x{")",           "-1.5e3",  "{}"};
  for (const std::string_view gap : {"", " ", "\r\n\t"}) {
    std::string text = "\xEF\xBB\xBF";
    for (const std::string& value : values) text += concat(value, gap);
    check_texts(FramingKind::json, text, values);
  }
  check_texts(FramingKind::json, "1 true\nnull", {"1", "true", "null"});
}

TEST_CASE("json framing: text and broken values cost no later value") {
  const std::string next = R"({"id":1})";
  for (const std::string stray : {"working...", "50%\r", "\x1B[32m", "[###  ", "{", "}", "{'a': 1}",
                                  R"({"id":2)", R"({"id":2,)", R"({"a":NaN})"}) {
    check_texts(FramingKind::json, stray + next, {stray, next});
  }
  check_texts(FramingKind::json, "{\"a\":\"cut\n" + next, {"{\"a\":\"cut", next});
  check_texts(FramingKind::json, "[INFO] it's \"odd\n" + next, {"[INFO] it's \"odd", next});
  check_texts(FramingKind::json, "got: " + next + next, {"got: " + next, next});
}

TEST_CASE("json framing: an oversize value is skipped, however deep") {
  const std::string deep = std::string(100, '[') + std::string(100, ']');
  check_texts(FramingKind::json, deep + "[1,2]", {">" + deep, "[1,2]"}, 5);
}

TEST_CASE("content-length framing recovers from one slip") {
  const std::string body = R"({"a":"süß"})";
  const std::string next = "Content-Length: 3\r\n\r\n[1]";
  const auto counted = [&](std::size_t size) { return concat("Content-Length: ", size, "\r\n\r\n", body); };
  for (const std::size_t extra : {0, 1, 5, 21, 24, 500}) {
    check_texts(FramingKind::content_length, counted(body.size() + extra) + next + next,
                {body, "[1]", "[1]"});
    check_texts(FramingKind::content_length, counted(body.size() + extra), {body});
  }
  check_texts(FramingKind::content_length, counted(body.size() - 2) + next, {R"({"a":"süß)", "\"}", "[1]"});
  check_texts(FramingKind::content_length, "indexing..." + next, {"indexing...", "[1]"});
  check_texts(FramingKind::content_length, "\xEF\xBB\xBF" + next, {"[1]"});
  check_texts(FramingKind::content_length, "Content-Length: 3\nX-Content-Length: 1\n\n[1]", {"[1]"});
  check_texts(FramingKind::content_length, std::string(9000, '.') + next,
              {std::string(Frame::kExcerptSize - next.find('\n'), '.'), "[1]"});
}

}  // namespace
}  // namespace rpcgate::transport
