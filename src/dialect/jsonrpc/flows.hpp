#pragma once

#include "dialect/jsonrpc/envelope_peer.hpp"
#include "dialect/outgoing_message.hpp"
#include "dialect/recent_ids.hpp"

namespace rpcgate::dialect::jsonrpc {

/// The Kotlin flows of one connection: a stream travels as an id, and its receiver asks for each item.
class Flows {
 public:
  explicit Flows(EnvelopePeer& peer) : peer_(peer) {}

  static bool is_id(const Value& value) { return value.is(Kind::number) || value.is(Kind::string); }
  /// Whether the method pulls or cancels a flow.
  static bool is_control(std::string_view method);

  /// The stream that the other side calls `id`.
  Value receive(const Value& id);
  /// The id by which the other side can pull the stream.
  Value offer(Rc<Stream> stream, OutgoingMessage& outgoing);
  /// False unless the request is a pull or a cancellation.
  bool handle(const IncomingRequest& request);

 private:
  EnvelopePeer& peer_;
  std::int64_t last_id_ = 0;
  RecentIds completed_;
  /// The pulls that wait, on all flows.
  Counter pulls_;
};

}  // namespace rpcgate::dialect::jsonrpc
