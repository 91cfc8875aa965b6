#include "json/walk.hpp"

#include <algorithm>

namespace rpcgate::json {
namespace {

constexpr bool is_separator(char letter) { return letter == ',' || letter == ':' || is_space(letter); }
constexpr bool is_opener(char letter) { return letter == '[' || letter == '{'; }
constexpr bool is_closer(char letter) { return letter == ']' || letter == '}'; }

std::size_t word_length(std::string_view text) {
  std::size_t length = 0;
  while (length < text.size() && !is_separator(text[length]) && !is_closer(text[length])) ++length;
  return length;
}

}  // namespace

std::size_t string_length(std::string_view text) {
  for (std::size_t quote = text.find('"', 1); quote != std::string_view::npos;
       quote = text.find('"', quote + 1)) {
    std::size_t backslashes = 0;
    while (text[quote - 1 - backslashes] == '\\') ++backslashes;
    if (backslashes % 2 == 0) return quote + 1;
  }
  return text.size();
}

std::string_view Walker::next() {
  while (!rest_.empty() && is_separator(rest_[0])) rest_.remove_prefix(1);
  if (rest_.empty()) return {};
  const std::size_t length = rest_[0] == '"'       ? string_length(rest_)
                             : is_opener(rest_[0]) ? container_length()
                                                   : word_length(rest_);
  const std::string_view value = rest_.substr(0, length);
  rest_.remove_prefix(length);
  return value;
}

std::size_t Walker::container_length() const {
  if (!index_.spans.empty()) {
    const auto offset = static_cast<std::uint32_t>(rest_.data() - index_.origin);
    const auto span = std::ranges::lower_bound(index_.spans, offset, {}, &Span::begin);
    if (span != index_.spans.end() && span->begin == offset) return span->end - offset;
  }
  std::size_t depth = 0;
  for (std::size_t at = 0; at < rest_.size(); ++at) {
    if (rest_[at] == '"') {
      at += string_length(rest_.substr(at)) - 1;
    } else if (is_opener(rest_[at])) {
      ++depth;
    } else if (is_closer(rest_[at]) && --depth == 0) {
      return at + 1;
    }
  }
  return rest_.size();
}

std::string_view trim(std::string_view text) {
  while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
  return text;
}

}  // namespace rpcgate::json
