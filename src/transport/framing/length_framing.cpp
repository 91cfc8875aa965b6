#include "transport/framing/length_framing.hpp"

#include <array>
#include <charconv>

#include "core/ascii.hpp"
#include "core/text.hpp"

namespace rpcgate::transport {
namespace {

constexpr int kPrefixSize = 4;
// At most this much memory is reserved for an announced length before the bytes arrive.
constexpr std::size_t kMaxBodyReserve = 256 * kKiB;
constexpr std::string_view kLengthName = "content-length";
constexpr std::size_t kLongestLengthHeader = 64;

std::string_view trim_blanks(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\r"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t\r") + 1);
}

std::optional<std::uint64_t> read_length(std::string_view text) {
  text = trim_blanks(text);
  std::uint64_t length = 0;
  const char* end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data(), end, length);
  return parsed.ec == std::errc() && parsed.ptr == end ? std::optional(length) : std::nullopt;
}

}  // namespace

std::optional<Frame> LengthFraming::read(std::string_view& input) {
  while (!missing_) {
    if (input.empty()) return std::nullopt;
    in_frame_ = true;
    // A message right after an empty frame is that frame's body, whose length was given as 0.
    lacks_length_ =
        std::exchange(follows_empty_frame_, false) && (input.starts_with('{') || input.starts_with('['));
    if (lacks_length_) {
      missing_ = size_limit_;
    } else if (auto stray = read_head(input)) {
      return stray;
    }
  }
  std::string_view piece = input.substr(0, *missing_);
  if (ends_with_json_ && cut_at_json_end(piece)) missing_ = piece.size();
  input.remove_prefix(piece.size());
  body_.append(piece);
  if ((*missing_ -= piece.size()) > 0) return std::nullopt;
  missing_.reset();
  json_.reset();
  in_frame_ = false;
  return std::exchange(body_, {});
}

bool LengthFraming::cut_at_json_end(std::string_view& piece) {
  if (body_.text.empty() && (piece.starts_with('{') || piece.starts_with('['))) {
    // A length that is too great takes in a part of the next head, which ends otherwise or has a line end.
    const bool looks_right = piece.size() == missing_ && (piece.ends_with('}') || piece.ends_with(']')) &&
                             piece.find('\n') == piece.npos;
    if (!looks_right) json_.emplace();
  }
  if (!json_) return false;
  const std::size_t size = json_->take(piece);
  const json::Extent::State state = json_->state();
  if (lacks_length_ ? state == json::Extent::State::open : state != json::Extent::State::whole) return false;
  piece = piece.substr(0, size);
  return true;
}

std::optional<Frame> LengthFraming::finish() {
  if (!in_frame_) return std::nullopt;
  return Frame{Frame::Kind::broken,
               "the input ended in the middle of a frame; do both sides use the same framing?"};
}

void LengthFraming::expect_body(std::uint64_t size) {
  missing_ = size;
  follows_empty_frame_ = ends_with_json_ && size == 0;
  if (size > size_limit_) {
    body_.kind = Frame::Kind::oversize;
  } else {
    body_.text.reserve(std::min<std::uint64_t>(size, kMaxBodyReserve));
  }
}

std::optional<Frame> ContentLengthFraming::read_head(std::string_view& input) {
  const std::size_t end = input.find('\n');
  line_ += input.substr(0, end);
  // The end of a long line is kept as well as its start, since a header may stand there.
  if (line_.size() > Frame::kExcerptSize)
    line_.erase(Frame::kExcerptSize - kLongestLengthHeader, line_.size() - Frame::kExcerptSize);
  input.remove_prefix(end == input.npos ? input.size() : end + 1);
  if (end != input.npos) return on_line(std::exchange(line_, {}));
  set_in_frame(length_ || !trim_blanks(line_).empty());
  return std::nullopt;
}

std::optional<Frame> ContentLengthFraming::on_line(std::string line) {
  const std::string_view text = trim_blanks(line);
  if (text.empty()) {
    set_in_frame(length_.has_value());
    if (length_) expect_body(*std::exchange(length_, std::nullopt));
    return std::nullopt;
  }
  const std::size_t colon = text.rfind(':');
  if (colon != text.npos && colon >= kLengthName.size() &&
      equals_ignoring_case(text.substr(colon - kLengthName.size(), kLengthName.size()), kLengthName)) {
    const std::string_view before = text.substr(0, colon - kLengthName.size());
    if (const auto length = read_length(text.substr(colon + 1))) {
      // Among headers, a name such as X-Content-Length is another header.
      if (length_ && before.ends_with('-')) return std::nullopt;
      length_ = length;
      return before.empty() || before == "\xEF\xBB\xBF" ? std::nullopt : stray(std::string(before));
    }
    if (before.empty()) return Frame{Frame::Kind::broken, "a Content-Length header does not hold a number"};
  }
  if (length_ || equals_ignoring_case(text.substr(0, text.find(':')), "content-type")) return std::nullopt;
  return stray(std::move(line));
}

std::optional<Frame> ContentLengthFraming::stray(std::string text) {
  set_in_frame(length_.has_value());
  return Frame{.text = std::move(text)};
}

void ContentLengthFraming::write(std::string_view frame, ByteStream& stream) {
  stream.write(concat("Content-Length: ", frame.size(), "\r\n\r\n"));
  stream.write(frame);
}

std::optional<Frame> LengthPrefixFraming::read_head(std::string_view& input) {
  length_ = length_ << 8U | static_cast<unsigned char>(input.front());
  input.remove_prefix(1);
  if (++bytes_read_ < kPrefixSize) return std::nullopt;
  bytes_read_ = 0;
  expect_body(length_);
  return std::nullopt;
}

void LengthPrefixFraming::write(std::string_view frame, ByteStream& stream) {
  const std::size_t size = frame.size();
  const std::array<char, kPrefixSize> prefix{static_cast<char>(size >> 24U), static_cast<char>(size >> 16U),
                                             static_cast<char>(size >> 8U), static_cast<char>(size)};
  stream.write({prefix.data(), prefix.size()});
  stream.write(frame);
}

}  // namespace rpcgate::transport
