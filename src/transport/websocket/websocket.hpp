#pragma once

#include "transport/channel.hpp"
#include "transport/http/server.hpp"

namespace rpcgate::transport {

/// Answers a WebSocket handshake. Null if that is malformed, in which case it has been refused.
Rc<Channel> accept_websocket(HttpExchange& exchange, const ChannelOptions& options);

}  // namespace rpcgate::transport
