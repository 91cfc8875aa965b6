#include "json/lines.hpp"

#include <algorithm>
#include <array>

namespace rpcgate::json {
namespace {

struct LineBreak {
  std::string_view raw;
  std::string_view harmless;
};

/// Raw, the first two can only stand between tokens, and the others only in a string.
constexpr std::array<LineBreak, 5> kLineBreaks{{{"\n", " "},
                                                {"\r", " "},
                                                {"\xC2\x85", "\\u0085"},
                                                {"\xE2\x80\xA8", "\\u2028"},
                                                {"\xE2\x80\xA9", "\\u2029"}}};

}  // namespace

bool is_one_line(std::string_view json) {
  return std::ranges::all_of(
      kLineBreaks, [&](const LineBreak& line_break) { return json.find(line_break.raw) == json.npos; });
}

void make_one_line(std::string& text, std::size_t from) {
  for (const auto& [raw, harmless] : kLineBreaks) {
    std::string rewritten;
    std::size_t copied = from;
    for (std::size_t at = 0; (at = text.find(raw, copied)) != text.npos; copied = at + raw.size())
      rewritten.append(text, copied, at - copied).append(harmless);
    if (copied != from) text.replace(from, copied - from, rewritten);
  }
}

}  // namespace rpcgate::json
