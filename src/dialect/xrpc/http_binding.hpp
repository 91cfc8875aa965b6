#pragma once

#include "dialect/http_binding.hpp"

namespace rpcgate::dialect::xrpc {

/// xRPC is made for HTTP: the URL names the method, the status tells the kind of fault, and a stream can
/// come as server-sent events.
class XrpcBinding final : public HttpBinding {
 public:
  using HttpBinding::HttpBinding;

  bool names_method_in_url() const override { return true; }
  std::optional<Value> implied_message(const HttpRequest& request) const override;
  const EventTypes* event_stream_for(const HttpRequest& request) const override;
  unsigned status_for(const Fault& fault) const override;
  /// A server would take the offer as a request for a stream's items.
  bool accepts_events() const override { return false; }
  std::optional<std::string> target_segment(const Path& method) const override;
};

}  // namespace rpcgate::dialect::xrpc
