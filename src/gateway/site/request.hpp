#pragma once

#include <string>
#include <string_view>

#include "telemetry/traceparent.hpp"
#include "transport/http_message.hpp"

/// Reads what the gateway cares about from a request's head.
namespace rpcgate::gateway {

/// From `Authorization`, or from `?access_token=` on an upgrade, where a browser can set no header. Empty if
/// there is none.
std::string token_of(const transport::RequestHead& head);

/// Whether the query has `notices=1`, as that of /client.js does.
bool asks_for_notices(const transport::RequestHead& head);

/// `Content-Type` without its parameters.
std::string_view media_type_of(const transport::RequestHead& head);

/// Every header of this lower-case name, as one value.
std::string joined_header(const transport::RequestHead& head, std::string_view name);

telemetry::TraceContext trace_of(const transport::RequestHead& head);

inline bool is_get_or_head(const transport::RequestHead& head) {
  return head.method() == "GET" || head.method() == "HEAD";
}

}  // namespace rpcgate::gateway
