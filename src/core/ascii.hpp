#pragma once

#include <algorithm>
#include <string>
#include <string_view>

namespace rpcgate {

/// Changes ASCII capitals alone, whatever the locale.
constexpr char to_lower(char letter) {
  return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
}

inline std::string to_lower(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) letter = to_lower(letter);
  return lower;
}

/// `lower` must be in lower case already.
inline bool equals_ignoring_case(std::string_view text, std::string_view lower) {
  return std::ranges::equal(text, lower, [](char left, char right) { return to_lower(left) == right; });
}

}  // namespace rpcgate
