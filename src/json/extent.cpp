#include "json/extent.hpp"

#include "json/scan.hpp"

namespace rpcgate::json {
namespace {

constexpr std::size_t kKnownLevels = 64;

bool may_follow(char bracket, char letter) {
  if (letter == '"' || letter == closer_of(bracket)) return true;
  return bracket == '[' &&
         (is_digit(letter) || std::string_view("{[-tfn").find(letter) != std::string_view::npos);
}

}  // namespace

std::size_t Extent::take(std::string_view text) {
  std::size_t at = 0;
  while (at < text.size() && state_ == State::open) {
    if (in_string_) {
      at = take_string(text, at);
    } else if (is_space(text[at]) || take_token(text[at])) {
      ++at;
    }
  }
  return at;
}

std::size_t Extent::take_string(std::string_view text, std::size_t at) {
  for (; at < text.size(); ++at) {
    const char letter = text[at];
    if (letter == '\n') {
      state_ = State::cut;
      return at;
    }
    if (letter == '"' && !escaped_) {
      in_string_ = false;
      if (depth_ == 0) state_ = State::whole;
      return at + 1;
    }
    escaped_ = letter == '\\' && !escaped_;
  }
  return at;
}

bool Extent::take_token(char letter) {
  if (depth_ == 1 && (last_ == '{' || last_ == '[') && !may_follow(last_, letter)) {
    state_ = State::no_json;
    return false;
  }
  if ((letter == '{' || letter == '[') && !open(letter)) return false;
  if ((letter == '}' || letter == ']') && --depth_ == 0) state_ = State::whole;
  in_string_ = letter == '"';
  last_ = letter;
  return true;
}

bool Extent::open(char bracket) {
  if (last_ != ':' && last_ != '[' && (last_ != ',' || in_object())) {
    state_ = State::cut;
    return false;
  }
  if (depth_ < kKnownLevels) {
    const std::uint64_t bit = std::uint64_t{1} << depth_;
    objects_ = bracket == '{' ? objects_ | bit : objects_ & ~bit;
  }
  ++depth_;
  return true;
}

bool Extent::in_object() const { return depth_ <= kKnownLevels && (objects_ >> (depth_ - 1) & 1U) != 0; }

}  // namespace rpcgate::json
