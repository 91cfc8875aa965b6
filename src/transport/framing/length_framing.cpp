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

std::string_view trim_blanks(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\r"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t\r") + 1);
}

}  // namespace

std::optional<Frame> LengthFraming::read(std::string_view& input) {
  while (!missing_) {
    if (input.empty()) return std::nullopt;
    in_frame_ = true;
    if (auto stray = read_head(input)) return stray;
  }
  const std::string_view piece = input.substr(0, *missing_);
  input.remove_prefix(piece.size());
  body_.append(piece);
  if ((*missing_ -= piece.size()) > 0) return std::nullopt;
  missing_.reset();
  in_frame_ = false;
  return std::exchange(body_, {});
}

std::optional<Frame> LengthFraming::finish() {
  if (!in_frame_) return std::nullopt;
  return Frame{Frame::Kind::broken,
               "the input ended in the middle of a frame; do both sides use the same framing?"};
}

void LengthFraming::expect_body(std::uint64_t size) {
  missing_ = size;
  if (size > size_limit_) {
    body_.kind = Frame::Kind::oversize;
  } else {
    body_.text.reserve(std::min<std::uint64_t>(size, kMaxBodyReserve));
  }
}

std::optional<Frame> ContentLengthFraming::read_head(std::string_view& input) {
  const std::size_t end = input.find('\n');
  line_ += input.substr(0, std::min(end, Frame::kExcerptSize - line_.size()));
  input.remove_prefix(end == input.npos ? input.size() : end + 1);
  return end == input.npos ? std::nullopt : on_line(std::exchange(line_, {}));
}

std::optional<Frame> ContentLengthFraming::on_line(std::string line) {
  const std::string_view text = trim_blanks(line);
  if (text.empty()) {
    set_in_frame(length_.has_value());
    if (length_) expect_body(*std::exchange(length_, std::nullopt));
    return std::nullopt;
  }
  const std::size_t colon = text.find(':');
  const std::string_view name = text.substr(0, colon == text.npos ? 0 : colon);
  if (equals_ignoring_case(name, "content-length")) {
    const std::string_view digits = trim_blanks(text.substr(colon + 1));
    const char* end = digits.data() + digits.size();
    const auto parsed = std::from_chars(digits.data(), end, length_.emplace());
    if (parsed.ec == std::errc() && parsed.ptr == end) return std::nullopt;
    return Frame{Frame::Kind::broken, "a Content-Length header does not hold a number"};
  }
  if (length_ || equals_ignoring_case(name, "content-type")) return std::nullopt;
  set_in_frame(false);
  return Frame{.text = std::move(line)};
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
