#include "codec/charset.hpp"

#include <algorithm>
#include <array>

#include "core/ascii.hpp"

namespace rpcgate::codec {
namespace {

/// The characters of Windows-1252 from 0x80 to 0x9F. Every other byte is its own code point.
constexpr std::array<char16_t, 32> kWindows1252{
    0x20AC, 0x81,   0x201A, 0x192,  0x201E, 0x2026, 0x2020, 0x2021, 0x2C6,  0x2030, 0x160,
    0x2039, 0x152,  0x8D,   0x17D,  0x8F,   0x90,   0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
    0x2013, 0x2014, 0x2DC,  0x2122, 0x161,  0x203A, 0x153,  0x9D,   0x17E,  0x178};

std::size_t code_unit_size(Charset charset) {
  if (charset == Charset::utf32le || charset == Charset::utf32be) return 4;
  return charset == Charset::windows1252 ? 1 : 2;
}

char32_t take_code_unit(std::string_view& text, Charset charset) {
  const std::size_t size = code_unit_size(charset);
  const bool is_big_endian = charset == Charset::utf16be || charset == Charset::utf32be;
  char32_t unit = 0;
  for (std::size_t i = 0; i < size; ++i)
    unit = (unit << 8U) | static_cast<unsigned char>(text[is_big_endian ? i : size - 1 - i]);
  text.remove_prefix(size);
  return unit;
}

std::optional<char32_t> take_character(std::string_view& text, Charset charset) {
  const char32_t unit = take_code_unit(text, charset);
  if (charset == Charset::windows1252 && unit >= 0x80 && unit < 0xA0) return kWindows1252.at(unit - 0x80);
  if (unit > 0x10FFFF) return std::nullopt;
  if (unit < 0xD800 || unit > 0xDFFF) return unit;
  if (unit >= 0xDC00 || code_unit_size(charset) != 2 || text.empty()) return std::nullopt;
  const char32_t low = take_code_unit(text, charset);
  if (low < 0xDC00 || low > 0xDFFF) return std::nullopt;
  return 0x10000 + ((unit - 0xD800) << 10U) + (low - 0xDC00);
}

void append_character(std::string& out, char32_t character) {
  constexpr std::array<char32_t, 3> kFirstOfLength{0x80, 0x800, 0x10000};
  constexpr std::array<char32_t, 4> kLeadBits{0, 0xC0, 0xE0, 0xF0};
  auto trailing =
      static_cast<std::size_t>(std::ranges::upper_bound(kFirstOfLength, character) - kFirstOfLength.begin());
  out += static_cast<char>(kLeadBits.at(trailing) | (character >> (6 * trailing)));
  while (trailing-- > 0) out += static_cast<char>(0x80U | ((character >> (6 * trailing)) & 0x3FU));
}

}  // namespace

Charset sniff_charset(std::string_view text) {
  if (text.size() < 2) return Charset::utf8;
  const bool has_zero_pair = text.size() >= 4 && text[2] == 0 && text[3] == 0;
  if (text[0] == 0 && text[1] == 0) return Charset::utf32be;
  if (text[0] == 0 || text.starts_with("\xFE\xFF")) return Charset::utf16be;
  if (text[1] == 0 || text.starts_with("\xFF\xFE"))
    return has_zero_pair ? Charset::utf32le : Charset::utf16le;
  return Charset::utf8;
}

bool is_latin1_label(std::string_view label) {
  constexpr auto kLabels = std::to_array<std::string_view>(
      {"iso-8859-1", "iso8859-1", "iso_8859-1", "latin1", "latin-1", "windows-1252", "cp1252"});
  return std::ranges::any_of(kLabels,
                             [&](std::string_view each) { return equals_ignoring_case(label, each); });
}

std::optional<std::string> to_utf8(std::string_view text, Charset charset, std::size_t limit) {
  if (text.size() % code_unit_size(charset) != 0) return std::nullopt;
  std::string out;
  while (!text.empty() && out.size() <= limit) {
    const std::optional<char32_t> character = take_character(text, charset);
    if (!character) return std::nullopt;
    if (*character != 0xFEFF || !out.empty()) append_character(out, *character);
  }
  return out;
}

}  // namespace rpcgate::codec
