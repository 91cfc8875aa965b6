#pragma once

#include "transport/channel.hpp"
#include "transport/http/server.hpp"
#include "transport/url.hpp"

namespace rpcgate::transport {

/// What a message past `message_size` does: it closes the WebSocket with 1009, or goes to on_oversize().
enum class Oversize { closes, is_skipped };

/// Answers a WebSocket handshake. Null if that is malformed, in which case it has been refused.
Rc<Channel> accept_websocket(HttpExchange& exchange, const ChannelOptions& options,
                             Oversize oversize = Oversize::closes);
Rc<Channel> accept_websocket(HttpUpgrade upgrade, const ChannelOptions& options,
                             Oversize oversize = Oversize::closes);

/// Sends a WebSocket handshake over a connected stream. `on_done` gets the cause of a failure, or nothing
/// once the channel may be started. Aborting the channel drops `on_done`.
Rc<Channel> request_websocket(EventLoop& loop, Rc<ByteStream> stream, const Url& url,
                              const ChannelOptions& options, Function<void(std::string_view error)> on_done);

}  // namespace rpcgate::transport
