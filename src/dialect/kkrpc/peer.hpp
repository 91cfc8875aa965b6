#pragma once

#include "dialect/peer.hpp"

namespace rpcgate::dialect::kkrpc {

/// kkrpc 1.0 and later.
class KkrpcPeer final : public Peer {
 public:
  using Peer::Peer;

 private:
  void on_message(const Value& message) override;
  void on_unreadable(const Value& outline, const FaultRef& fault) override;
  void send_call(Call call, const Rc<Promise>& result) override;

  void on_request(const Value& id, const Value& message);
  void on_response(const Value& id, const Value& value, const Value& error);
  void on_stranger(const Value& message);
  std::optional<Request> request_answered_by(const Value& id);
  void respond(const Value& id, const Outcome& outcome);
};

}  // namespace rpcgate::dialect::kkrpc
