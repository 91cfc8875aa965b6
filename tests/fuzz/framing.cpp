#include "transport/framing/framing.hpp"

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "fuzz/targets.hpp"
#include "json/extent.hpp"
#include "json/scan.hpp"

namespace rpcgate::fuzz {
namespace {

using transport::Frame;

constexpr std::size_t kFrameLimit = 200;

/// The text of each whole frame, and the kind of each other one.
std::vector<std::pair<Frame::Kind, std::string>> read_frames(transport::FramingKind kind,
                                                             std::string_view input, std::size_t piece_size,
                                                             bool binary) {
  const auto framing = transport::make_framing(kind, kFrameLimit, binary);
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

bool is_valid_json(const std::string& text) {
  return json::scan(text, kFrameLimit).status == json::ScanResult::Status::valid;
}

/// A counted body is searched for the end of its JSON only if it comes in pieces or looks wrong. So where one
/// that looks right is no JSON, the frames may depend on the cuts.
bool may_depend_on_cuts(const std::pair<Frame::Kind, std::string>& frame) {
  const auto& [kind, text] = frame;
  return kind == Frame::Kind::oversize ||
         ((text.starts_with('{') || text.starts_with('[')) && !is_valid_json(text));
}

void check_extent(const std::string& text) {
  if (!(text.starts_with('{') || text.starts_with('[')) || !is_valid_json(text)) return;
  json::Extent extent;
  require(extent.take(text) == text.find_last_of("]}") + 1 && extent.state() == json::Extent::State::whole,
          "a valid value ends at its last bracket");
}

}  // namespace

void fuzz_framing(transport::FramingKind kind, std::string_view input) {
  const std::size_t piece_size = take_piece_size(input);
  if (kind == transport::FramingKind::json) check_extent(std::string(input));
  for (const bool binary : {true, false}) {
    const auto uncut = read_frames(kind, input, input.size(), binary);
    const bool may_differ = !binary && kind == transport::FramingKind::content_length &&
                            std::ranges::any_of(uncut, may_depend_on_cuts);
    require(read_frames(kind, input, piece_size, binary) == uncut || may_differ,
            "frames do not depend on how the input is cut");
  }
}

}  // namespace rpcgate::fuzz
