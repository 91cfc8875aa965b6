#pragma once

#include "dialect/jsonrpc/peer.hpp"

namespace rpcgate::dialect::xrpc {

/// xRPC: JSON-RPC with an optional version, a method that may come from the URL, its own rules for `id`, and
/// errors made for forms.
class XrpcPeer final : public jsonrpc::JsonRpcPeer {
 public:
  using JsonRpcPeer::JsonRpcPeer;

  Value write_fault(const Fault& fault) const override;

 private:
  void on_message(const Value& message) override;
  jsonrpc::IncomingRequest read_request(const jsonrpc::Envelope& envelope) override;
  /// A JavaScript worker's `result: undefined` is left out.
  bool may_omit_result() const override { return true; }
  std::optional<Member> stream_flag() const override;
};

}  // namespace rpcgate::dialect::xrpc
