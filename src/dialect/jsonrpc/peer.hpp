#pragma once

#include "dialect/jsonrpc/envelope_peer.hpp"
#include "dialect/jsonrpc/flows.hpp"

namespace rpcgate::dialect::jsonrpc {

/// JSON-RPC 2.0, with Kotlin flows as its streams and notifications as its callbacks.
class JsonRpcPeer : public EnvelopePeer {
 public:
  using EnvelopePeer::EnvelopePeer;

  /// Nothing holds the callback of this name any more. It is safe in a destructor.
  void on_callback_dropped(std::string name);

 private:
  void on_request(const IncomingRequest& request) override;
  void send_call(Call call, const Rc<Promise>& result) override;
  void on_cancelled(const std::string& id, Cancellation& cancellation) override;
  void send_releases() override;
  Value read_result(const Value& response, const Value& result) override;
  bool is_recyclable() const override { return true; }
  /// A member by which a response may say that its result is a flow id.
  virtual std::optional<Member> stream_flag() const { return std::nullopt; }

  /// Turns the ids and names that the route declares into a stream and a callback.
  Value read_params(Value params, const Signature& signature, const ReturnAddress& address);
  Value write_params(const Value& params, OutgoingMessage& outgoing);
  void respond_with_live(const ReturnAddress& address, const Value& result);
  void request_flow(const Call& call, Value params, const Rc<Promise>& result);
  /// Passes on what the callee answers to a cancelled call, if the caller's protocol has a use for it.
  void respond_after(const Cancellation& cancellation, const ReturnAddress& address);
  void send_cancellation(const Cancellation& cancellation, Value id);

  Flows flows_{*this};
  std::size_t late_answers_awaited_ = 0;
  std::vector<std::string> dropped_callbacks_;
};

}  // namespace rpcgate::dialect::jsonrpc
