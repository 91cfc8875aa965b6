#include "gateway/site/request.hpp"

#include "core/ascii.hpp"
#include "json/walk.hpp"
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

}  // namespace

std::string token_of(const transport::RequestHead& head) {
  constexpr std::string_view kScheme = "bearer ";
  const std::string_view header = head.header("authorization");
  if (equals_ignoring_case(header.substr(0, kScheme.size()), kScheme))
    return std::string(json::trim(header.substr(kScheme.size())));
  return head.wants_websocket() ? query_parameter(head.query(), "access_token=") : std::string();
}

bool asks_for_notices(const transport::RequestHead& head) {
  return query_parameter(head.query(), "notices=") == "1";
}

std::string joined_header(const transport::RequestHead& head, std::string_view name) {
  std::string joined;
  for (const std::string_view value : head.header_values(name)) {
    if (!joined.empty() && !value.empty()) joined += name == "cookie" ? "; " : ",";
    joined += value;
  }
  return joined;
}

telemetry::TraceContext trace_of(const transport::RequestHead& head) {
  if (!head.has_header("traceparent")) return {};
  return telemetry::checked_trace(joined_header(head, "traceparent"), joined_header(head, "tracestate"));
}

std::string_view media_type_of(const transport::RequestHead& head) {
  const std::string_view header = head.header("content-type");
  return json::trim(header.substr(0, header.find(';')));
}

}  // namespace rpcgate::gateway
