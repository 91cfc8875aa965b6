#pragma once

#include <string>

#include "codec/codec.hpp"
#include "config/config.hpp"
#include "dialect/peer.hpp"
#include "gateway/environment.hpp"
#include "transport/channel.hpp"

/// The steps between frames and a peer that every kind of link shares.
namespace rpcgate::gateway {

const codec::Codec& codec_of(const config::Wire& wire);
transport::ChannelOptions channel_options(const config::Wire& wire, const Limits& limits);

codec::Decoded decode_for(const dialect::Peer& peer, const codec::Codec& codec, std::string frame);
void deliver(dialect::Peer& peer, const codec::Decoded& decoded);

/// Logs the id and the error of a reply that no call waits for. Its result may be private, and is left out.
void log_unclaimed_reply(Environment& environment, LogLevel level, std::string_view sender,
                         std::string_view id, const FaultRef& fault);

Fault message_too_large(const Limits& limits);

}  // namespace rpcgate::gateway
