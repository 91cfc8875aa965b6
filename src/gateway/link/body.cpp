#include "gateway/link/body.hpp"

#include "gateway/link/wire.hpp"
#include "json/lines.hpp"
#include "json/walk.hpp"

namespace rpcgate::gateway {

void BodyWriter::add(const Value& message) {
  if (batches_ && codec_.binary) {
    // Encoded once now, so that a refusal falls on the message that caused it.
    std::string trial;
    codec_.encode(message, trial);
    binary_batch_.push_back(message);
    size_ += trial.size();
    return;
  }
  if (text_.empty()) text_.reserve(message.weight());
  codec::append_whole(text_, [&] {
    if (!text_.empty()) text_ += '\n';
    const std::size_t start = text_.size();
    codec_.encode(message, text_);
    if (batches_) json::make_one_line(text_, start);
  });
  size_ = text_.size();
}

std::string BodyWriter::take() {
  if (!binary_batch_.empty()) codec_.encode(Value::array(std::exchange(binary_batch_, {})), text_);
  if (appends_newline_ && !text_.empty()) text_ += '\n';
  return std::exchange(text_, {});
}

FaultRef deliver_body(dialect::Peer& peer, const codec::Codec& codec, std::string body) {
  const bool batches = peer.setup().dialect.batches_lines;
  if (!batches || (codec.binary && !body.empty())) {
    const codec::Decoded decoded = decode_for(peer, codec, std::move(body));
    if (!batches || decoded.fault || !decoded.message.is(Kind::array))
      return deliver(peer, decoded), decoded.fault;
    for (const Value& message : decoded.message.items()) peer.receive(message);
    return {};
  }
  FaultRef first;
  for (std::string_view rest = body; !rest.empty() && !peer.closed();) {
    const std::string_view line = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(std::min(line.size() + 1, rest.size()));
    if (json::trim(line).empty()) continue;
    const codec::Decoded decoded = decode_for(peer, codec, std::string(line));
    if (!first) first = decoded.fault;
    deliver(peer, decoded);
  }
  return first;
}

}  // namespace rpcgate::gateway
