#include "core/text.hpp"

namespace rpcgate {

std::string excerpt(std::string_view text, std::size_t limit) {
  if (text.size() <= limit) return std::string(text);
  // Cut between characters, not inside one.
  while (limit > 0 && (static_cast<unsigned char>(text[limit]) & 0xC0U) == 0x80U) --limit;
  return concat(text.substr(0, limit), "...");
}

std::string format_size(std::size_t bytes) {
  const char* unit = "B";
  for (const char* larger : {"KiB", "MiB", "GiB"}) {
    if (bytes == 0 || bytes % 1024 != 0) break;
    bytes /= 1024;
    unit = larger;
  }
  return concat(bytes, unit);
}

std::string format_duration(std::chrono::milliseconds duration) {
  const auto count = duration.count();
  if (count != 0 && count % 60'000 == 0) return concat(count / 60'000, "m");
  return count % 1000 == 0 ? concat(count / 1000, "s") : concat(count, "ms");
}

}  // namespace rpcgate
