#pragma once

#include "transport/byte_stream.hpp"
#include "transport/channel.hpp"

namespace rpcgate::transport {

/// Who is at the other end of a framed channel.
struct OtherSide {
  /// If so, `request_timeout` and `idle_timeout` apply, and HTTP is turned away.
  bool is_socket_caller = false;
  /// How long it may leave the last frames unread.
  Duration close_patience = kClosePatience;
};

Rc<Channel> make_framed_channel(Timers& timers, Rc<ByteStream> stream, const ChannelOptions& options,
                                OtherSide other = {});

}  // namespace rpcgate::transport
