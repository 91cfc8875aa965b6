#include "gateway/link/wire.hpp"

namespace rpcgate::gateway {

const codec::Codec& codec_of(const config::Wire& wire) {
  return wire.codec ? *wire.codec : *codec::find_codec(wire.dialect->default_codec);
}

transport::ChannelOptions channel_options(const config::Wire& wire, const Limits& limits) {
  return {.limits = limits, .framing = wire.framing, .binary = codec_of(wire).binary};
}

codec::Decoded decode_for(const dialect::Peer& peer, const codec::Codec& codec, std::string frame) {
  // What a caller was allowed to send must be able to come back in an upstream's deeper envelope.
  constexpr std::size_t kEnvelopeLevels = 4;
  const std::size_t depth = peer.runtime().limits.depth;
  const std::size_t slack = peer.setup().role == dialect::Role::upstream ? kEnvelopeLevels : 0;
  return codec.decode(std::move(frame),
                      {.levels = depth * peer.setup().dialect.depth_factor + slack, .configured = depth});
}

void deliver(dialect::Peer& peer, const codec::Decoded& decoded) {
  decoded.message.charge_to(peer.setup().memory);
  decoded.fault ? peer.receive_unreadable(decoded.message, decoded.fault) : peer.receive(decoded.message);
}

void log_unclaimed_reply(Environment& environment, LogLevel level, std::string_view sender,
                         std::string_view id, const FaultRef& fault) {
  // The JSON-RPC family marks the key of a string id with a quote.
  if (id.starts_with('"')) id.remove_prefix(1);
  environment.log(level, sender, "skipped (a reply that no call waits for): id ",
                  id.empty() ? "none" : excerpt(id),
                  fault ? concat(", error: ", excerpt(fault->message, codec::kLoggedBytes)) : "");
}

Fault message_too_large(const Limits& limits) {
  return make_fault(Code::too_large, "the message is larger than limits.message_size (",
                    format_size(limits.message_size), ")");
}

}  // namespace rpcgate::gateway
