#pragma once

#include <string>

#include "config/config.hpp"
#include "transport/http/server.hpp"

/// What a listener's `trusted_proxies` say about a request. The headers of any other peer count for nothing.
namespace rpcgate::gateway {

/// The right-most entry of X-Forwarded-For that is not a trusted proxy, or else the peer with its port.
std::string caller_address(const config::Listener& listener, const transport::HttpExchange& exchange);

/// Whether the caller uses TLS: as X-Forwarded-Proto says, or else as the listener does.
bool caller_uses_tls(const config::Listener& listener, const transport::HttpExchange& exchange);

}  // namespace rpcgate::gateway
