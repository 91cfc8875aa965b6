#pragma once

#include "dialect/jsonrpc/envelope_peer.hpp"

namespace rpcgate::dialect::jsonrpc {

/// JSON-RPC 2.0.
class JsonRpcPeer : public EnvelopePeer {
 public:
  using EnvelopePeer::EnvelopePeer;

 private:
  void on_request(const IncomingRequest& request) override;
  void send_call(Call call, const Rc<Promise>& result) override;
};

}  // namespace rpcgate::dialect::jsonrpc
