#pragma once

#include "config/config.hpp"
#include "core/fault.hpp"
#include "transport/http_message.hpp"

/// Keeps pages on other sites from using a browser to reach the gateway: the Origin and Host rules, and CORS.
namespace rpcgate::gateway {

/// For a listener on loopback: refuses a foreign Host, which is how DNS rebinding shows.
FaultRef check_host(const config::Listener& listener, const transport::RequestHead& head);
FaultRef check_origin(const config::Listener& listener, const transport::RequestHead& head);

/// The headers that let the request's origin, which has passed the check, read the answer.
transport::Headers cors_headers(const transport::RequestHead& head);
transport::HttpResponse preflight_response(const transport::RequestHead& head);

}  // namespace rpcgate::gateway
