#pragma once

#include "transport/byte_stream.hpp"
#include "transport/channel.hpp"

namespace rpcgate::transport {

/// Who is at the other end of a framed channel.
struct OtherSide {
  /// A caller on a socket: `request_timeout` and `idle_timeout` apply, and HTTP is turned away.
  bool is_stranger = false;
  /// How long it may leave the last frames unread.
  Duration close_patience = kClosePatience;
};

Rc<Channel> make_framed_channel(Timers& timers, Rc<ByteStream> stream, const ChannelOptions& options,
                                OtherSide other = {});

}  // namespace rpcgate::transport
