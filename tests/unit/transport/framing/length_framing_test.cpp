#include "transport/framing/framing.hpp"

#include <doctest/doctest.h>

#include <random>
#include <vector>

#include "core/text.hpp"

namespace rpcgate::transport {
namespace {

using namespace std::string_literals;
using Frames = std::vector<std::string>;

struct Tape final : ByteStream {
  void set_handler(Handler*) override {}
  void pause() override {}
  void resume() override {}
  void write(std::string_view data) override { bytes += data; }
  std::size_t backlog() const override { return bytes.size(); }
  void end_output() override {}
  void close(Duration) override {}
  void abort() override {}

  std::string bytes;
};

/// An oversize frame comes out as `head|tail`, and a broken input as `!cause`.
Frames frames_of(FramingKind kind, std::string_view text, std::size_t piece_size, std::size_t limit = 1000) {
  const auto framing = make_framing(kind, limit);
  Frames frames;
  const auto keep = [&](const std::optional<Frame>& frame) {
    if (!frame) return true;
    if (frame->kind == Frame::Kind::oversize) frames.push_back(frame->text + "|" + frame->tail);
    if (frame->kind == Frame::Kind::whole) frames.push_back(frame->text);
    if (frame->kind == Frame::Kind::broken) frames.push_back("!" + frame->text);
    return frame->kind != Frame::Kind::broken;
  };
  for (std::size_t start = 0; start < text.size(); start += piece_size) {
    for (std::string_view piece = text.substr(start, piece_size); !piece.empty();) {
      if (!keep(framing->read(piece))) return frames;
    }
  }
  keep(framing->finish());
  return frames;
}

TEST_CASE("any bytes come back as the frames they were, however the input is split") {
  std::mt19937 random(7);
  for (const FramingKind kind : {FramingKind::content_length, FramingKind::length_prefix}) {
    for (int round = 0; round < 200; ++round) {
      Frames frames(random() % 5);
      Tape tape;
      for (std::string& frame : frames) {
        frame.resize(random() % 3 == 0 ? random() % 2 : random() % 700);
        for (char& byte : frame) byte = static_cast<char>(random());
        make_framing(kind, 1000)->write(frame, tape);
      }
      CHECK(frames_of(kind, tape.bytes, 1 + random() % 40) == frames);
    }
  }
}

TEST_CASE("lengths count bytes") {
  Tape tape;
  make_framing(FramingKind::content_length, 1000)->write("ñ語🚀", tape);
  make_framing(FramingKind::length_prefix, 1000)->write(std::string(258, 'x'), tape);
  CHECK(tape.bytes == concat("Content-Length: 9\r\n\r\nñ語🚀\0\0\1\2"s, std::string(258, 'x')));
}

TEST_CASE("headers may come in any case and order, and stray lines are passed on") {
  const std::string text =
      "ready: yes\n\nContent-Type: application/vscode-jsonrpc\r\ncontent-length:2 \r\nX-Other: 1\r\n\r\n{}"
      "\nCONTENT-LENGTH: 1\n\n7";
  for (std::size_t size = 1; size <= text.size(); ++size)
    CHECK(frames_of(FramingKind::content_length, text, size) == Frames{"ready: yes", "{}", "7"});
}

TEST_CASE("an oversize frame is skipped, and the next is read") {
  for (const std::size_t size : {1, 100}) {
    CHECK(frames_of(FramingKind::length_prefix, "\0\0\0\5vwxyz\0\0\0\4wxyz"s, size, 4) ==
          Frames{"vwxyz|vwxyz", "wxyz"});
  }
}

TEST_CASE("a length that is no number, or a frame cut short, breaks the input") {
  for (const char* length : {"-1", "", "1x", "99999999999999999999999"}) {
    CHECK(frames_of(FramingKind::content_length, concat("Content-Length: ", length, "\r\n\r\n{}"), 5) ==
          Frames{"!a Content-Length header does not hold a number"});
  }
  CHECK(frames_of(FramingKind::content_length, "Content-Length: 3\r\n\r\n{}", 5)
            .at(0)
            .starts_with("!the input ended"));
  CHECK(frames_of(FramingKind::length_prefix, "\0\0"s, 5).at(0).starts_with("!the input ended"));
}

}  // namespace
}  // namespace rpcgate::transport
