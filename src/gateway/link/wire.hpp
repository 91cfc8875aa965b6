#pragma once

#include <string>

#include "codec/codec.hpp"
#include "config/config.hpp"
#include "dialect/peer.hpp"
#include "transport/channel.hpp"

/// The steps between frames and a peer that every kind of link shares.
namespace rpcgate::gateway {

const codec::Codec& codec_of(const config::Wire& wire);
transport::ChannelOptions channel_options(const config::Wire& wire, const Limits& limits);

codec::Decoded decode_for(const dialect::Peer& peer, const codec::Codec& codec, std::string frame);
void deliver(dialect::Peer& peer, const codec::Decoded& decoded);

Fault message_too_large(const Limits& limits);

}  // namespace rpcgate::gateway
