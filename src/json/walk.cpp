#include "json/walk.hpp"

#include <algorithm>

#include "json/block.hpp"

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

Mask unescaped_quotes(const BaselineBlock& block, bool& starts_escaped) {
  return block.any_of<'"'>() & ~escaped_bytes(block.any_of<'\\'>(), starts_escaped);
}

}  // namespace

std::string_view Walker::next() {
  while (!rest_.empty() && is_separator(rest_[0])) rest_.remove_prefix(1);
  if (rest_.empty()) return {};
  const std::size_t length = rest_[0] == '"'       ? string_length()
                             : is_opener(rest_[0]) ? container_length()
                                                   : word_length(rest_);
  const std::string_view value = rest_.substr(0, length);
  rest_.remove_prefix(length);
  return value;
}

std::size_t Walker::indexed_length() const {
  if (index_.spans.empty()) return 0;
  const auto offset = static_cast<std::uint32_t>(rest_.data() - index_.origin);
  const auto span = std::ranges::lower_bound(index_.spans, offset, {}, &Span::begin);
  return span != index_.spans.end() && span->begin == offset ? span->end - offset : 0;
}

std::size_t Walker::string_length() const {
  // Most strings are short names, for which a plain loop is cheaper than a library search.
  constexpr std::size_t kShortString = 16;
  std::size_t at = 1;
  for (; at < std::min(rest_.size(), kShortString); at += rest_[at] == '\\' ? 2 : 1) {
    if (rest_[at] == '"') return at + 1;
  }
  if (const std::size_t length = indexed_length()) return length;
  BlockReader reader(rest_);
  for (bool starts_escaped = false; at < rest_.size(); at += kBlockSize) {
    const Mask quotes = unescaped_quotes(BaselineBlock(reader.at(at)), starts_escaped);
    if (quotes != 0) return at + first_of(quotes) + 1;
  }
  return rest_.size();
}

std::size_t Walker::container_length() const {
  if (const std::size_t length = indexed_length()) return length;
  BlockReader reader(rest_);
  bool starts_escaped = false;
  Mask strings = 0;
  std::size_t depth = 0;
  for (std::size_t at = 0; at < rest_.size(); at += kBlockSize) {
    const BaselineBlock block(reader.at(at));
    strings = BaselineBlock::between(unescaped_quotes(block, starts_escaped)) ^ all_if(has_last(strings));
    for (Mask brackets = block.any_of<'[', '{', ']', '}'>() & ~strings; brackets != 0;
         brackets = without_first(brackets)) {
      const std::size_t bracket = at + first_of(brackets);
      depth = is_opener(rest_[bracket]) ? depth + 1 : depth - 1;
      if (depth == 0) return bracket + 1;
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
