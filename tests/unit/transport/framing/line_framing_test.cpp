#include <doctest/doctest.h>

#include <vector>

#include "transport/framing/line_framing.hpp"

namespace rpcgate::transport {
namespace {

using Lines = std::vector<std::string>;

/// An oversize frame comes out as `head|tail`.
Lines lines_of(std::string_view text, std::size_t piece_size, std::size_t limit = 100) {
  LineFraming framing(limit);
  Lines lines;
  const auto keep = [&](const std::optional<Frame>& frame) {
    if (frame)
      lines.push_back(frame->kind == Frame::Kind::oversize ? frame->text + "|" + frame->tail : frame->text);
  };
  for (std::size_t start = 0; start < text.size(); start += piece_size) {
    for (std::string_view piece = text.substr(start, piece_size); !piece.empty();) keep(framing.read(piece));
  }
  keep(framing.finish());
  return lines;
}

TEST_CASE("lines are the same however the input is split") {
  const std::string text = "\xEF\xBB\xBFñ語🚀\r\n\n\r\nsecond\nlast";
  for (std::size_t size = 1; size <= text.size(); ++size)
    CHECK(lines_of(text, size) == Lines{"ñ語🚀", "second", "last"});
}

TEST_CASE("the size limit counts the frame alone") {
  for (const std::size_t size : {1, 3, 100}) {
    CHECK(lines_of("\xEF\xBB\xBFwxyz\r\nvwxyz\r\nok\n", size, 4) == Lines{"wxyz", "vwxyz|vwxyz", "ok"});
  }
}

TEST_CASE("an oversize line leaves its head and tail") {
  const std::size_t kept = Frame::kExcerptSize;
  const std::string line = "<" + std::string(100'000, 'x') + ">";
  for (const std::size_t size : {7, 5000, 200'000}) {
    for (const std::size_t limit : {100, 50'000}) {
      CHECK(lines_of(line + "\nnext\n", size, limit) ==
            Lines{line.substr(0, kept) + "|" + line.substr(line.size() - kept), "next"});
    }
  }
}

}  // namespace
}  // namespace rpcgate::transport
