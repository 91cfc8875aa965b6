#include "config/source_file.hpp"

#include <algorithm>
#include <array>
#include <cstdint>

#include "json/string.hpp"

namespace rpcgate::config {
namespace {

struct WideEncoding {
  std::size_t width;
  bool big_endian;

  std::uint32_t unit_at(std::string_view bytes, std::size_t at) const {
    std::uint32_t unit = 0;
    for (std::size_t i = 0; i < width; ++i) {
      unit = unit << 8U | static_cast<unsigned char>(bytes[at + (big_endian ? i : width - 1 - i)]);
    }
    return unit;
  }

  /// YAML starts with a byte-order mark or an ASCII character, so its first code unit tells the encoding.
  bool fits(std::string_view bytes) const {
    if (bytes.size() < width) return false;
    const std::uint32_t first = unit_at(bytes, 0);
    return first == 0xFEFF || (first != 0 && first < 0x80);
  }
};

constexpr std::array<WideEncoding, 4> kWideEncodings{{{4, false}, {4, true}, {2, false}, {2, true}}};
constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";

void append_code_point(std::string& out, std::uint32_t code) {
  constexpr std::array<std::uint32_t, 4> kLeadBits{0x00, 0xC0, 0xE0, 0xF0};
  unsigned tail = 0;
  for (const std::uint32_t limit : {0x80U, 0x800U, 0x10000U}) tail += code >= limit ? 1 : 0;
  out += static_cast<char>(kLeadBits[tail] | code >> (6 * tail));
  while (tail-- > 0) out += static_cast<char>(0x80U | (code >> (6 * tail) & 0x3FU));
}

}  // namespace

SourceFile::SourceFile(std::string_view bytes, std::string file) : file_(std::move(file)) {
  decode(bytes);
  unify_line_ends();
  check_characters();
}

void SourceFile::decode(std::string_view bytes) {
  const auto* wide = std::ranges::find_if(kWideEncodings, [&](const auto& each) { return each.fits(bytes); });
  if (wide == kWideEncodings.end()) {
    text_ = bytes;
    return;
  }
  const auto broken = [&] {
    fail(text_.size(), concat("the file is not valid UTF-", wide->width * 8, "; save it as UTF-8"));
  };
  std::size_t at = 0;
  const auto next_unit = [&] {
    if (bytes.size() - at < wide->width) broken();
    at += wide->width;
    return wide->unit_at(bytes, at - wide->width);
  };
  while (at < bytes.size()) {
    std::uint32_t code = next_unit();
    if (code >= 0xD800 && code < 0xDC00) {
      const std::uint32_t low = next_unit();
      if (low < 0xDC00 || low > 0xDFFF) broken();
      code = 0x10000 + ((code - 0xD800) << 10U) + (low - 0xDC00);
    } else if ((code >= 0xDC00 && code <= 0xDFFF) || code > 0x10FFFF) {
      broken();
    }
    append_code_point(text_, code);
  }
}

void SourceFile::unify_line_ends() {
  std::string_view rest = text_;
  while (rest.starts_with(kByteOrderMark)) rest.remove_prefix(kByteOrderMark.size());
  std::string unified;
  char previous = 0;
  for (const char each : rest) {
    if (each != '\n' || previous != '\r') unified += each == '\r' ? '\n' : each;
    previous = each;
  }
  text_ = std::move(unified);
}

void SourceFile::check_characters() const {
  for (std::size_t at = 0; at < text_.size();) {
    const auto byte = static_cast<unsigned char>(text_[at]);
    if (byte < 0x20 && byte != '\n' && byte != '\t') {
      fail(at, concat("a control character (code ", unsigned{byte}, ") cannot stand in a YAML file"));
    }
    const std::size_t length =
        byte < 0x80 ? 1 : json::utf8_sequence_length(std::string_view(text_).substr(at));
    if (length == 0) fail(at, "this character is not UTF-8; save the file as UTF-8");
    at += length;
  }
}

std::string_view SourceFile::line_at(std::size_t offset) const {
  const std::string_view text = text_;
  const std::size_t start = text.substr(0, offset).rfind('\n') + 1;  // npos wraps to 0 on the first line.
  return text.substr(start, text.find('\n', start) - start);
}

Position SourceFile::position_of(std::size_t offset) const {
  Position position;
  for (const char each : std::string_view(text_).substr(0, offset)) {
    if (each == '\n') {
      position = {position.line + 1, 1};
    } else if ((static_cast<unsigned char>(each) & 0xC0U) != 0x80U) {
      ++position.column;
    }
  }
  return position;
}

Error SourceFile::error_at(std::size_t offset, std::string_view cause) const {
  return {file_, position_of(offset), cause};
}

void SourceFile::fail(std::size_t offset, std::string_view cause) const { throw error_at(offset, cause); }

}  // namespace rpcgate::config
