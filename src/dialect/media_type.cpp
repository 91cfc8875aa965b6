#include "dialect/media_type.hpp"

#include <algorithm>
#include <charconv>

#include "core/ascii.hpp"
#include "json/walk.hpp"

namespace rpcgate::dialect {
namespace {

enum class RangeMatch { none, any_type, any_subtype, exact };

struct MediaRank {
  RangeMatch match = RangeMatch::none;
  double quality = 0;
};

/// Takes the text up to the first `separator` that is not in quotes.
std::string_view take_header_part(std::string_view& text, char separator) {
  std::size_t end = 0;
  for (bool quoted = false; end < text.size() && (quoted || text[end] != separator); ++end) {
    if (text[end] == '"') quoted = !quoted;
    if (quoted && text[end] == '\\') ++end;
  }
  const std::string_view part = text.substr(0, end);
  text.remove_prefix(std::min(end + 1, text.size()));
  return json::trim(part);
}

RangeMatch match_of_range(std::string_view range, std::string_view type) {
  if (equals_ignoring_case(range, type)) return RangeMatch::exact;
  if (range == "*/*" || range == "*") return RangeMatch::any_type;
  const std::string_view major = type.substr(0, type.find('/') + 1);
  const bool matches = range.ends_with('*') && equals_ignoring_case(range.substr(0, range.size() - 1), major);
  return matches ? RangeMatch::any_subtype : RangeMatch::none;
}

/// A weight that is missing or is no number counts as 1.
double quality_of_range(std::string_view range) {
  const std::string_view text = media_parameter(range, "q");
  double quality = 1;
  if (!text.empty()) std::from_chars(text.begin(), text.end(), quality);
  return quality;
}

MediaRank rank_in_accept(std::string_view accept, std::string_view type) {
  MediaRank rank;
  while (!accept.empty()) {
    const std::string_view range = take_header_part(accept, ',');
    const RangeMatch match = match_of_range(json::trim(range.substr(0, range.find(';'))), type);
    if (match > rank.match) rank = {match, quality_of_range(range)};
  }
  return rank;
}

}  // namespace

std::string_view media_parameter(std::string_view media_type, std::string_view name) {
  media_type.remove_prefix(std::min(media_type.find(';'), media_type.size()));
  while (!media_type.empty()) {
    std::string_view parameter = take_header_part(media_type, ';');
    if (!equals_ignoring_case(take_header_part(parameter, '='), name)) continue;
    const std::string_view value = json::trim(parameter);
    const bool is_quoted = value.size() >= 2 && value.starts_with('"') && value.ends_with('"');
    return is_quoted ? value.substr(1, value.size() - 2) : value;
  }
  return {};
}

bool prefers_media_type(std::string_view accept, std::string_view wanted, std::string_view usual) {
  if (accept.empty() || accept == "*/*" || accept == usual) return false;
  const MediaRank rank = rank_in_accept(accept, wanted);
  const double to_beat = rank_in_accept(accept, usual).quality;
  return rank.quality > 0 &&
         (rank.match == RangeMatch::exact ? rank.quality >= to_beat : rank.quality > to_beat);
}

}  // namespace rpcgate::dialect
