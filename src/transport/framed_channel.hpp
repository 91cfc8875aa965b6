#pragma once

#include <memory>

#include "transport/byte_stream.hpp"
#include "transport/channel.hpp"
#include "transport/framing.hpp"

namespace rpcgate::transport {

Rc<Channel> make_framed_channel(Rc<ByteStream> stream, std::unique_ptr<Framing> framing);

}  // namespace rpcgate::transport
