#pragma once

#include "transport/channel.hpp"
#include "transport/http/server.hpp"
#include "transport/url.hpp"

namespace rpcgate::transport {

/// Answers a WebSocket handshake. Null if that is malformed, in which case it has been refused.
Rc<Channel> accept_websocket(HttpExchange& exchange, const ChannelOptions& options);
Rc<Channel> accept_websocket(HttpUpgrade upgrade, const ChannelOptions& options);

/// Sends a WebSocket handshake over a connected stream. `on_done` gets the cause of a failure, or nothing
/// once the channel may be started. Aborting the channel drops `on_done`.
Rc<Channel> request_websocket(EventLoop& loop, Rc<ByteStream> stream, const Url& url,
                              const ChannelOptions& options, Function<void(std::string_view error)> on_done);

}  // namespace rpcgate::transport
