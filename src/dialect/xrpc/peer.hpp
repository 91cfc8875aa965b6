#pragma once

#include "dialect/jsonrpc/peer.hpp"

namespace rpcgate::dialect::xrpc {

/// xRPC: JSON-RPC with an optional version, a method that may come from the URL, its own rules for `id`, and
/// errors made for forms.
class XrpcPeer final : public jsonrpc::JsonRpcPeer {
 public:
  using JsonRpcPeer::JsonRpcPeer;

 private:
  jsonrpc::IncomingRequest read_request(const jsonrpc::Envelope& envelope) override;
  Value write_error(const Fault& fault) const override;
};

}  // namespace rpcgate::dialect::xrpc
