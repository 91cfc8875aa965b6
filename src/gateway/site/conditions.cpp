#include "gateway/site/conditions.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <limits>

#include "core/ascii.hpp"
#include "dialect/media_type.hpp"
#include "gateway/site/request.hpp"
#include "json/walk.hpp"

namespace rpcgate::gateway {
namespace {

constexpr const char* kHttpDateFormat = "%a, %d %b %Y %H:%M:%S GMT";

std::string_view take_list_item(std::string_view& list) {
  const std::string_view item = list.substr(0, list.find(','));
  list.remove_prefix(std::min(item.size() + 1, list.size()));
  return json::trim(item);
}

std::optional<std::time_t> parse_http_date(std::string_view text) {
  std::tm parts{};
  return strptime(std::string(text).c_str(), kHttpDateFormat, &parts) ? std::optional(timegm(&parts))
                                                                      : std::nullopt;
}

bool lists_etag(std::string_view list, std::string_view etag, bool weak_counts) {
  while (!list.empty()) {
    std::string_view item = take_list_item(list);
    if (weak_counts && item.starts_with("W/")) item.remove_prefix(2);
    if (item == etag || item == "*") return true;
  }
  return false;
}

/// Nothing if either time is unknown.
std::optional<bool> modified_since(const Validators& validators, std::string_view date) {
  const std::optional<std::time_t> since = parse_http_date(date);
  return since && validators.modified ? std::optional(*validators.modified > *since) : std::nullopt;
}

/// A number too large to hold lies past the end of any file.
std::optional<std::size_t> parse_byte_position(std::string_view digits) {
  if (digits.empty() || digits.find_first_not_of("0123456789") != std::string_view::npos) return std::nullopt;
  std::size_t position = std::numeric_limits<std::size_t>::max();
  std::from_chars(digits.begin(), digits.end(), position);
  return position;
}

std::optional<double> listed_weight(std::string_view list, std::string_view coding) {
  while (!list.empty()) {
    const std::string_view item = take_list_item(list);
    if (!equals_ignoring_case(json::trim(item.substr(0, item.find(';'))), coding)) continue;
    const std::string_view text = dialect::media_parameter(item, "q");
    double weight = 1;
    if (!text.empty()) std::from_chars(text.begin(), text.end(), weight);
    return weight;
  }
  return std::nullopt;
}

}  // namespace

std::string http_date(std::time_t time) {
  std::tm parts{};
  std::array<char, 64> text{};
  if (!gmtime_r(&time, &parts)) return {};
  return {text.data(), std::strftime(text.data(), text.size(), kHttpDateFormat, &parts)};
}

double coding_weight(std::string_view accept_encoding, std::string_view coding) {
  const double weight =
      listed_weight(accept_encoding, coding).value_or(listed_weight(accept_encoding, "*").value_or(0));
  return weight > 0 && weight >= listed_weight(accept_encoding, "identity").value_or(0) ? weight : 0;
}

unsigned conditional_status(const transport::RequestHead& head, const Validators& validators) {
  const bool is_other_version =
      head.has_header("if-match")
          ? !lists_etag(joined_header(head, "if-match"), validators.etag, false)
          : modified_since(validators, head.header("if-unmodified-since")).value_or(false);
  if (is_other_version) return 412;
  const bool is_known = head.has_header("if-none-match")
                            ? lists_etag(joined_header(head, "if-none-match"), validators.etag, true)
                            : !modified_since(validators, head.header("if-modified-since")).value_or(true);
  return is_known ? 304 : 200;
}

std::optional<ByteRange> parse_byte_range(std::string_view header, std::size_t size) {
  constexpr std::string_view kUnit = "bytes=";
  if (!equals_ignoring_case(header.substr(0, kUnit.size()), kUnit)) return std::nullopt;
  const std::string_view range = json::trim(header.substr(kUnit.size()));
  const std::size_t dash = range.find('-');
  if (dash == std::string_view::npos) return std::nullopt;
  const std::optional<std::size_t> first = parse_byte_position(range.substr(0, dash));
  const std::optional<std::size_t> last = parse_byte_position(range.substr(dash + 1));
  if (dash == 0 && last) return ByteRange{size - std::min(*last, size), std::min(*last, size)};
  if (!first || (!last && dash + 1 < range.size())) return std::nullopt;
  if (*first >= size || last.value_or(size) < *first) return ByteRange{};
  return ByteRange{*first, std::min(last.value_or(size), size - 1) - *first + 1};
}

std::optional<ByteRange> requested_range(const transport::RequestHead& head, const Validators& validators,
                                         std::size_t size) {
  const std::string_view version = head.header("if-range");
  const bool is_same_version = version.empty() || version == validators.etag ||
                               (validators.modified && parse_http_date(version) == validators.modified);
  return is_same_version && size > 0 ? parse_byte_range(head.header("range"), size) : std::nullopt;
}

}  // namespace rpcgate::gateway
