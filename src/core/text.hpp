#pragma once

#include <chrono>
#include <concepts>
#include <cstddef>
#include <string>
#include <string_view>

namespace rpcgate {

inline void append_part(std::string& out, std::string_view part) { out += part; }
inline void append_part(std::string& out, char part) { out += part; }
void append_part(std::string& out, std::integral auto part) { out += std::to_string(part); }

/// Joins strings, characters and integers.
template <class... Parts>
std::string concat(const Parts&... parts) {
  std::string out;
  (append_part(out, parts), ...);
  return out;
}

/// The start of a user's text, short enough for a message or a log line.
std::string excerpt(std::string_view text, std::size_t limit = 120);

/// These write a size or a duration as the config file does: `16MiB`, `1500ms`.
std::string format_size(std::size_t bytes);
std::string format_duration(std::chrono::milliseconds duration);

}  // namespace rpcgate
