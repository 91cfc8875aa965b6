#include "dialect/xrpc/http_binding.hpp"

#include "dialect/media_type.hpp"
#include "json/walk.hpp"

namespace rpcgate::dialect::xrpc {

std::optional<Value> XrpcBinding::implied_message(const HttpRequest& request) const {
  const bool is_blank = (request.codec.binary ? request.body : json::trim(request.body)).empty();
  return request.url_method && is_blank ? std::optional(Value::literal("{}")) : std::nullopt;
}

const EventTypes* XrpcBinding::event_stream_for(const HttpRequest& request) const {
  static constexpr EventTypes kTypes{.end = "end", .error = "error"};
  if (!prefers_media_type(request.headers.header("accept"), "text/event-stream", "application/json"))
    return nullptr;
  // Events are text, and they take the whole response, which would leave no room for the rest of a batch.
  return request.codec.binary || json::trim(request.body).starts_with('[') ? nullptr : &kTypes;
}

unsigned XrpcBinding::status_for(const Fault& fault) const {
  if (const unsigned common = HttpBinding::status_for(fault); common != 200) return common;
  switch (fault.code) {
    case Code::method_not_found: return 404;
    case Code::untranslatable: return 422;
    case Code::overloaded: return 429;
    case Code::internal_error: return 500;
    case Code::bad_upstream_reply: return 502;
    case Code::upstream_unavailable: return 503;
    case Code::upstream_timeout: return 504;
    default: return 400;
  }
}

std::optional<std::string> XrpcBinding::target_segment(const Path& method) const {
  std::string name = join_path(method);
  // A server would take these for a step up or in place. The body names the method anyway.
  if (name == "." || name == "..") name.clear();
  return name;
}

}  // namespace rpcgate::dialect::xrpc
