#pragma once

#include <array>
#include <charconv>
#include <cmath>
#include <optional>
#include <string>
#include <string_view>

#include "core/rich.hpp"

/// Converts between machine numbers and their text.
namespace rpcgate::codec {

/// Nothing unless all of the text is a number that the type can hold. It reads "NaN" and "Infinity" too.
template <class Number>
std::optional<Number> parse_number(std::string_view text) {
  Number number{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(number) : std::nullopt;
}

/// The shortest text that reads back as the same finite number.
template <class Number, class... Format>
void append_number(std::string& out, Number number, Format... format) {
  std::array<char, 32> text{};
  out.append(text.data(), std::to_chars(text.data(), text.data() + text.size(), number, format...).ptr);
}

inline Value non_finite(double number) {
  return std::isnan(number) ? rich::not_a_number() : rich::infinity(number < 0);
}

}  // namespace rpcgate::codec
