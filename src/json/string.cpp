#include "json/string.hpp"

#include <algorithm>
#include <charconv>
#include <cstdint>

namespace rpcgate::json {
namespace {

unsigned byte_at(std::string_view text, std::size_t index) {
  return index < text.size() ? static_cast<unsigned char>(text[index]) : 0U;
}

bool is_continuation(unsigned byte) { return (byte & 0xC0U) == 0x80U; }

constexpr auto is_plain = [](unsigned char byte) {
  return byte >= ' ' && byte < 0x80 && byte != '"' && byte != '\\';
};

void append_escape(std::string& out, unsigned unit) {
  constexpr std::string_view kHex = "0123456789abcdef";
  out += "\\u";
  for (const unsigned shift : {12U, 8U, 4U, 0U}) out += kHex[(unit >> shift) & 0xFU];
}

void append_ascii(std::string& out, char letter) {
  switch (letter) {
    case '"': out += "\\\""; break;
    case '\\': out += "\\\\"; break;
    case '\n': out += "\\n"; break;
    case '\r': out += "\\r"; break;
    case '\t': out += "\\t"; break;
    default: letter < ' ' ? append_escape(out, static_cast<unsigned>(letter)) : out.push_back(letter);
  }
}

void append_utf8(std::string& out, std::uint32_t point) {
  const auto put = [&](std::uint32_t byte) { out += static_cast<char>(byte); };
  if (point < 0x80) return put(point);
  const unsigned trailing = point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  put((0xFF80U >> trailing) | (point >> (6 * trailing)));
  for (unsigned left = trailing; left-- > 0;) put(0x80U | ((point >> (6 * left)) & 0x3FU));
}

/// Takes the four digits of a `\u` escape off `rest`.
std::uint32_t take_unit(std::string_view& rest) {
  std::uint32_t unit = 0;
  std::from_chars(rest.data(), rest.data() + 4, unit, 16);
  rest.remove_prefix(4);
  return unit;
}

std::uint32_t take_code_point(std::string_view& rest) {
  const std::uint32_t high = take_unit(rest);
  if ((high & 0xFC00U) != 0xD800U || !rest.starts_with("\\u")) return high;
  std::string_view after = rest.substr(2);
  const std::uint32_t low = take_unit(after);
  if ((low & 0xFC00U) != 0xDC00U) return high;
  rest = after;
  return 0x10000U + ((high & 0x3FFU) << 10U) + (low & 0x3FFU);
}

}  // namespace

std::size_t utf8_sequence_length(std::string_view text) {
  const unsigned lead = byte_at(text, 0);
  const unsigned second = byte_at(text, 1);
  if (lead < 0xC2 || lead > 0xF4 || !is_continuation(second)) return 0;
  if (lead < 0xE0) return 2;
  const bool overlong = (lead == 0xE0 && second < 0xA0) || (lead == 0xF0 && second < 0x90);
  const bool out_of_range = (lead == 0xED && second > 0x9F) || (lead == 0xF4 && second > 0x8F);
  if (overlong || out_of_range || !is_continuation(byte_at(text, 2))) return 0;
  if (lead < 0xF0) return 3;
  return is_continuation(byte_at(text, 3)) ? 4 : 0;
}

bool is_utf8(std::string_view text) {
  while (!text.empty()) {
    const std::size_t length = byte_at(text, 0) < 0x80 ? 1 : utf8_sequence_length(text);
    if (length == 0) return false;
    text.remove_prefix(length);
  }
  return true;
}

std::string well_formed(std::string_view text) {
  std::string out(text);
  for (std::size_t at = out.find('\xED'); at != std::string::npos; at = out.find('\xED', at + 1)) {
    if (byte_at(out, at + 1) >= 0xA0) out.replace(at, 3, "\xEF\xBF\xBD");
  }
  return out;
}

void append_quoted(std::string& out, std::string_view text) {
  out += '"';
  while (!text.empty()) {
    std::size_t taken = 1;
    if (is_plain(text[0])) {
      taken = static_cast<std::size_t>(std::ranges::find_if_not(text, is_plain) - text.begin());
      out += text.substr(0, taken);
    } else if (byte_at(text, 0) < 0x80) {
      append_ascii(out, text[0]);
    } else if (const std::size_t length = utf8_sequence_length(text)) {
      out += text.substr(0, taken = length);
    } else if (byte_at(text, 0) == 0xED && is_continuation(byte_at(text, 1)) &&
               is_continuation(byte_at(text, 2))) {
      append_escape(out, 0xD000U | ((byte_at(text, 1) & 0x3FU) << 6U) | (byte_at(text, 2) & 0x3FU));
      taken = 3;
    } else {
      append_utf8(out, 0xFFFD);
    }
    text.remove_prefix(taken);
  }
  out += '"';
}

std::string quote(std::string_view text) {
  std::string out;
  out.reserve(text.size() + 2);
  append_quoted(out, text);
  return out;
}

std::string unquote(std::string_view quoted) {
  std::string_view rest = quoted.substr(1, quoted.size() - 2);
  std::string out;
  for (;;) {
    const std::size_t slash = rest.find('\\');
    out += rest.substr(0, slash);
    if (slash == std::string_view::npos) return out;
    const char kind = rest[slash + 1];
    rest.remove_prefix(slash + 2);
    switch (kind) {
      case 'b': out += '\b'; break;
      case 'f': out += '\f'; break;
      case 'n': out += '\n'; break;
      case 'r': out += '\r'; break;
      case 't': out += '\t'; break;
      case 'u': append_utf8(out, take_code_point(rest)); break;
      default: out += kind;
    }
  }
}

}  // namespace rpcgate::json
