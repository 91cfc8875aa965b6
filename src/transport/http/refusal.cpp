#include "transport/http/refusal.hpp"

#include <algorithm>
#include <charconv>

#include "core/ascii.hpp"
#include "core/limits.hpp"
#include "core/text.hpp"
#include "json/string.hpp"

namespace rpcgate::transport {
namespace {

constexpr std::size_t kRefusalExcerpt = 300;
constexpr std::size_t kRefusalScanned = 16 * kKiB;

/// The size of the tag that `page` starts with. A style or a script counts with its content.
std::size_t markup_size(std::string_view page) {
  std::size_t start = 0;
  for (const std::string_view name : {"style", "script"}) {
    if (equals_ignoring_case(page.substr(1, name.size()), name)) start = page.find("</");
  }
  return std::min(page.find('>', start), page.size() - 1) + 1;
}

}  // namespace

std::string readable_excerpt(std::string_view text) {
  text = text.substr(0, kRefusalScanned);
  if (text.find('\0') != text.npos) return {};
  const std::size_t first = text.find_first_not_of(" \t\r\n");
  const bool is_page = first != text.npos && text[first] == '<';
  std::string line;
  while (!text.empty() && line.size() <= kRefusalExcerpt) {
    const auto byte = static_cast<unsigned char>(text.front());
    const bool is_tag = is_page && byte == '<';
    std::size_t size = 1;
    if (is_tag || byte <= ' ' || byte == 0x7F) {
      if (is_tag) size = markup_size(text);
      if (!line.empty() && line.back() != ' ') line += ' ';
    } else {
      if (byte >= 0x80) size = json::utf8_sequence_length(text);
      line += size > 0 ? text.substr(0, size) : "?";
    }
    text.remove_prefix(std::max<std::size_t>(size, 1));
  }
  if (line.ends_with(' ')) line.pop_back();
  return excerpt(line, kRefusalExcerpt);
}

std::optional<std::uint32_t> parse_retry_after(std::string_view value, std::time_t now) {
  std::uint32_t seconds = 0;
  const auto [end, error] = std::from_chars(value.data(), value.data() + value.size(), seconds);
  if (error == std::errc() && end == value.data() + value.size()) return seconds;
  std::tm date{};
  if (!strptime(std::string(value).c_str(), "%a, %d %b %Y %H:%M:%S GMT", &date)) return std::nullopt;
  return static_cast<std::uint32_t>(std::clamp<std::time_t>(timegm(&date) - now, 0, UINT32_MAX));
}

}  // namespace rpcgate::transport
