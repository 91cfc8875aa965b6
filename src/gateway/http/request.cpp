#include "gateway/http/request.hpp"

#include "json/walk.hpp"
#include "transport/ascii.hpp"
#include "transport/url.hpp"

namespace rpcgate::gateway {
namespace {

/// A `+` stays one: tokens often hold it unescaped, and never hold a space.
std::string query_parameter(std::string_view query, std::string_view name_and_equals) {
  while (!query.empty()) {
    const std::string_view pair = query.substr(0, query.find('&'));
    if (pair.starts_with(name_and_equals))
      return transport::percent_decode(pair.substr(name_and_equals.size())).value_or("");
    query.remove_prefix(std::min(pair.size() + 1, query.size()));
  }
  return {};
}

bool is_lower_hex(std::string_view text) {
  return text.find_first_not_of("0123456789abcdef") == std::string_view::npos;
}

bool is_trace_id(std::string_view text) {
  return is_lower_hex(text) && text.find_first_not_of('0') != std::string_view::npos;
}

}  // namespace

std::string token_of(const transport::RequestHead& head) {
  constexpr std::string_view kScheme = "bearer ";
  const std::string_view header = head.header("authorization");
  if (transport::equals_ignoring_case(header.substr(0, kScheme.size()), kScheme))
    return std::string(json::trim(header.substr(kScheme.size())));
  return head.wants_websocket() ? query_parameter(head.query(), "access_token=") : std::string();
}

std::string_view traceparent_of(const transport::RequestHead& head) {
  constexpr std::size_t kLength = 55;
  const std::string_view text = head.header("traceparent");
  if (text.size() < kLength || text[2] != '-' || text[35] != '-' || text[52] != '-') return {};
  const std::string_view version = text.substr(0, 2);
  // Later versions may add fields after the four that are known.
  const bool ends_well = text.size() == kLength || (version != "00" && text[kLength] == '-');
  const bool valid = ends_well && is_lower_hex(version) && version != "ff" &&
                     is_trace_id(text.substr(3, 32)) && is_trace_id(text.substr(36, 16)) &&
                     is_lower_hex(text.substr(53, 2));
  return valid ? text.substr(0, kLength) : std::string_view();
}

std::string_view media_type_of(const transport::RequestHead& head) {
  const std::string_view header = head.header("content-type");
  return json::trim(header.substr(0, header.find(';')));
}

}  // namespace rpcgate::gateway
