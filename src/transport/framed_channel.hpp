#pragma once

#include <optional>

#include "transport/byte_stream.hpp"
#include "transport/channel.hpp"

namespace rpcgate::transport {

/// How long a framed channel waits for the other side.
struct Patience {
  /// Whether `request_timeout` and `idle_timeout` apply, as they do to callers from the network.
  bool timed = false;
  /// For a reader that takes nothing of the last frames.
  Duration on_close = kClosePatience;
};

Rc<Channel> make_framed_channel(Timers& timers, Rc<ByteStream> stream, const ChannelOptions& options,
                                Patience patience = {});

}  // namespace rpcgate::transport
