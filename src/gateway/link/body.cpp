#include "gateway/link/body.hpp"

#include "gateway/link/wire.hpp"

namespace rpcgate::gateway {
namespace {

class BodyReader final : public dialect::IncomingBody {  // NOLINT(*-virtual-class-destructor): final
 public:
  BodyReader(dialect::Peer& peer, const codec::Codec& codec) : peer_(peer), codec_(codec) {}

  codec::Decoded decode(std::string frame) override { return decode_for(peer_, codec_, std::move(frame)); }

  bool deliver(const codec::Decoded& decoded) override {
    if (!first_fault) first_fault = decoded.fault;
    gateway::deliver(peer_, decoded);
    return !peer_.closed();
  }

  FaultRef first_fault;

 private:
  dialect::Peer& peer_;
  const codec::Codec& codec_;
};

}  // namespace

std::string BodyWriter::take() {
  binding_.finish(body_, codec_);
  body_.size = 0;
  return std::exchange(body_.bytes, {});
}

FaultRef deliver_body(dialect::Peer& peer, const codec::Codec& codec, std::string body) {
  BodyReader reader(peer, codec);
  peer.setup().dialect.http->read(std::move(body), codec, reader);
  return std::move(reader.first_fault);
}

}  // namespace rpcgate::gateway
