#include "transport/framing/json_framing.hpp"

#include <algorithm>
#include <utility>

#include "core/ascii.hpp"
#include "json/scan.hpp"

namespace rpcgate::transport {
namespace {

constexpr std::string_view kLeadingMark = "\xEF\xBB\xBF";

/// A label ends as `got: `, `line=`, `b'` and `[debug] ` do, and unlike `working...` and `50% `.
bool is_label(std::string_view text) {
  const std::size_t end = text.find_last_not_of(' ');
  if (end == std::string_view::npos) return false;
  const char last = to_lower(text[end]);
  if (std::string_view(":=>'\"(,").find(last) != std::string_view::npos) return true;
  return end + 1 < text.size() && ((last >= 'a' && last <= 'z') || last == ']' || last == '-');
}

bool is_bare_scalar(std::string_view text) {
  constexpr std::size_t kLongestNumber = 400;
  if (text.size() > kLongestNumber) return false;
  return text == "true" || text == "false" || text == "null" ||
         (json::is_digit(text.back()) && text.find_first_not_of("0123456789+-.eE") == std::string_view::npos);
}

}  // namespace

std::optional<Frame> JsonFraming::read(std::string_view& input) {
  while (!input.empty()) {
    if (value_ ? read_value(input) : read_text(input)) return finish();
  }
  return std::nullopt;
}

std::optional<Frame> JsonFraming::finish() {
  if (!value_) label_size_ = 0;
  value_.reset();
  last_ = 0;
  if (!in_frame()) return std::nullopt;
  return std::exchange(frame_, {});
}

bool JsonFraming::read_value(std::string_view& input) {
  using enum json::Extent::State;
  keep(input, value_->take(input));
  if (value_->state() != no_json) return value_->state() != open;
  value_.reset();
  return false;
}

bool JsonFraming::read_text(std::string_view& input) {
  const char letter = input.front();
  if (json::is_space(letter) && !in_frame()) {
    input.remove_prefix(1);
    return false;
  }
  if (letter == '\n' || (json::is_space(letter) && is_bare_scalar(frame_.text))) return true;
  // A bracket after an escape character starts a colour code.
  if (letter == '{' || (letter == '[' && last_ != '\x1B')) return !start_value();
  if (letter == '"' && (!in_frame() || is_bare_scalar(frame_.text))) return !start_value();
  const bool may_be_mark = frame_.text.size() < kLeadingMark.size();
  keep(input, may_be_mark ? 1 : std::min(input.find_first_of("{[\" \t\r\n", 1), input.size()));
  if (frame_.text == kLeadingMark) frame_.text.clear();
  return false;
}

bool JsonFraming::start_value() {
  if (in_frame() && (frame_.kind != Frame::Kind::whole || !is_label(frame_.text))) return false;
  label_size_ = frame_.text.size();
  value_.emplace();
  return true;
}

void JsonFraming::keep(std::string_view& input, std::size_t size) {
  if (size == 0) return;
  if (frame_.kind == Frame::Kind::whole && frame_.text.size() + size > size_limit_) frame_.start_skipping();
  frame_.append(input.substr(0, size));
  last_ = input[size - 1];
  input.remove_prefix(size);
}

void JsonFraming::write(std::string_view frame, ByteStream& stream) {
  stream.write(frame);
  stream.write("\n");
}

}  // namespace rpcgate::transport
