#include "json/lines.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "json/block.hpp"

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

/// A length of printable ASCII at the start of the text: all of it, for most messages.
std::size_t printable_prefix(std::string_view text) {
  // Bytes past ASCII are negative in a lane.
  const auto others_at = [&](std::size_t at) {
    Lane lane;
    std::memcpy(&lane, text.data() + at, sizeof lane);
    return lane < ' ';
  };
  const auto any = [](Lane truths) {
    const auto halves = std::bit_cast<std::array<Mask, 2>>(truths);
    return (halves[0] | halves[1]) != 0;
  };
  if (text.size() < sizeof(Lane)) return 0;
  std::size_t at = 0;
  for (; at + kBlockSize <= text.size(); at += kBlockSize) {
    if (any(others_at(at) | others_at(at + 16) | others_at(at + 32) | others_at(at + 48))) return at;
  }
  Lane others = others_at(text.size() - sizeof(Lane));
  for (std::size_t rest = at; rest + sizeof(Lane) < text.size(); rest += sizeof(Lane))
    others |= others_at(rest);
  return any(others) ? at : text.size();
}

}  // namespace

bool is_one_line(std::string_view json) {
  json.remove_prefix(printable_prefix(json));
  return json.empty() || std::ranges::all_of(kLineBreaks, [&](const LineBreak& line_break) {
           return json.find(line_break.raw) == json.npos;
         });
}

void make_one_line(std::string& text, std::size_t from) {
  if (is_one_line(std::string_view(text).substr(from))) return;
  for (const auto& [raw, harmless] : kLineBreaks) {
    std::string rewritten;
    std::size_t copied = from;
    for (std::size_t at = 0; (at = text.find(raw, copied)) != text.npos; copied = at + raw.size())
      rewritten.append(text, copied, at - copied).append(harmless);
    if (copied != from) text.replace(from, copied - from, rewritten);
  }
}

}  // namespace rpcgate::json
