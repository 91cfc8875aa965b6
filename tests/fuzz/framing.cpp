#include "transport/framing/framing.hpp"

#include <string>
#include <utility>
#include <vector>

#include "fuzz/targets.hpp"

namespace rpcgate::fuzz {
namespace {

using transport::Frame;

constexpr std::size_t kFrameLimit = 200;

/// The text of each whole frame, and the kind of each other one.
std::vector<std::pair<Frame::Kind, std::string>> read_frames(transport::FramingKind kind,
                                                             std::string_view input, std::size_t piece_size) {
  const auto framing = transport::make_framing(kind, kFrameLimit);
  std::vector<std::pair<Frame::Kind, std::string>> frames;
  // A stray line between two frames is passed on as one, cut to an excerpt.
  const std::size_t longest =
      kind == transport::FramingKind::content_length ? Frame::kExcerptSize : kFrameLimit;
  const auto is_last = [&](const std::optional<Frame>& frame) {
    if (!frame) return false;
    const bool whole = frame->kind == Frame::Kind::whole;
    require(!whole || frame->text.size() <= longest, "a whole frame is within the limit");
    frames.emplace_back(frame->kind, whole ? frame->text : "");
    return frame->kind == Frame::Kind::broken;
  };
  for (std::size_t at = 0; at < input.size(); at += piece_size) {
    for (std::string_view piece = input.substr(at, piece_size); !piece.empty();) {
      if (is_last(framing->read(piece))) return frames;
    }
  }
  is_last(framing->finish());
  return frames;
}

}  // namespace

void fuzz_framing(transport::FramingKind kind, std::string_view input) {
  const std::size_t piece_size = take_piece_size(input);
  require(read_frames(kind, input, piece_size) == read_frames(kind, input, input.size()),
          "frames do not depend on how the input is cut");
}

}  // namespace rpcgate::fuzz
