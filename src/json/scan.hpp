#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace rpcgate::json {

/// Where an array, object or string starts, and the offset just past its end.
struct Span {
  std::uint32_t begin = 0;
  std::uint32_t end = 0;

  bool operator==(const Span&) const = default;
};

/// Containers and strings of at least this many bytes are indexed, so that nothing ever reads through them
/// twice.
inline constexpr std::size_t kIndexedSize = 256;

struct ScanResult {
  enum class Status { valid, malformed, too_deep };

  Status status = Status::valid;
  std::size_t offset = 0;  ///< Of the fault.
  std::string_view cause;
  bool has_line_breaks = false;  ///< Inside the value, not around it.
  std::vector<Span> spans;       ///< By `begin`.
};

/// Checks `text` (under 4 GiB) against RFC 8259, UTF-8 included, without building anything.
///
/// RapidJSON and simdjson refuse legal JSON that has to pass unchanged: `1e400`, integers past 64 bits and
/// lone surrogate escapes. Neither tells where a value ends in the input.
ScanResult scan(const std::string& text, std::size_t max_depth);

/// The same, a byte at a time. scan() falls back on it to tell what is wrong, and where.
ScanResult scan_bytewise(const std::string& text, std::size_t max_depth);

constexpr bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

constexpr bool is_hex_digit(char letter) {
  return is_digit(letter) || (letter >= 'a' && letter <= 'f') || (letter >= 'A' && letter <= 'F');
}

constexpr char closer_of(char opener) { return opener == '[' ? ']' : '}'; }

constexpr bool is_space(char letter) {
  return letter == ' ' || letter == '\n' || letter == '\r' || letter == '\t';
}

}  // namespace rpcgate::json
