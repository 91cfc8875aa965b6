#pragma once

#include "transport/byte_stream.hpp"
#include "transport/channel.hpp"
#include "transport/http/parser.hpp"
#include "transport/loop/event_loop.hpp"

namespace rpcgate::transport {

/// Answers an upgrade request. Null if the handshake is malformed; the stream is then answered and closed.
Rc<Channel> serve_websocket(EventLoop& loop, Rc<ByteStream> stream, const HttpHead& request,
                            const ChannelOptions& options);

}  // namespace rpcgate::transport
