#pragma once

#include "transport/byte_stream.hpp"
#include "transport/channel.hpp"
#include "transport/event_loop.hpp"
#include "transport/http_parser.hpp"

namespace rpcgate::transport {

/// Answers an upgrade request. Null if the handshake is malformed; the stream is then answered and closed.
Rc<Channel> serve_websocket(EventLoop& loop, Rc<ByteStream> stream, const HttpHead& request,
                            const ChannelOptions& options);

}  // namespace rpcgate::transport
