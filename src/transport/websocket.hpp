#pragma once

#include "transport/byte_stream.hpp"
#include "transport/dial.hpp"
#include "transport/http_parser.hpp"

namespace rpcgate::transport {

/// Answers an upgrade request. Null if the handshake is malformed; the stream is then answered and closed.
Rc<Channel> serve_websocket(EventLoop& loop, Rc<ByteStream> stream, const HttpHead& request,
                            const ChannelOptions& options);

/// Makes the client's handshake on a connected stream.
[[nodiscard]] OperationHandle open_websocket(EventLoop& loop, Rc<ByteStream> stream, const Url& url,
                                             const ChannelOptions& options, DialHandler handler);

}  // namespace rpcgate::transport
