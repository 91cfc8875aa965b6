#pragma once

#include <string>
#include <string_view>

#include "transport/http_message.hpp"

/// Reads what the gateway cares about from a request's head.
namespace rpcgate::gateway {

/// From `Authorization`, or from `?access_token=` on an upgrade, where a browser can set no header. Empty if
/// there is none.
std::string token_of(const transport::RequestHead& head);

/// `Content-Type` without its parameters.
std::string_view media_type_of(const transport::RequestHead& head);

/// The `traceparent` header; empty unless it is well formed.
std::string_view traceparent_of(const transport::RequestHead& head);

inline bool is_get_or_head(const transport::RequestHead& head) {
  return head.method() == "GET" || head.method() == "HEAD";
}

}  // namespace rpcgate::gateway
