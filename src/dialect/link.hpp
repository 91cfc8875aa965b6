#pragma once

#include <string_view>

#include "core/fault.hpp"
#include "core/value.hpp"

namespace rpcgate::dialect {

/// What a peer needs from its connection. No member calls back into the peer, except disconnect().
class Link {
 public:
  /// Throws a Refusal if this link cannot carry the message.
  virtual void send(const Value& message) = 0;
  /// Sends what is queued, closes the connection, and closes the peer.
  virtual void disconnect(const FaultRef& cause) = 0;

  /// Whether streams should wait. Peer::drained() follows.
  virtual bool congested() const { return false; }

  /// The peer has just stopped owing answers, or has finished its work.
  virtual void on_idle() {}
  /// The peer has skipped a message.
  virtual void on_skipped(const Value& /*message*/, std::string_view /*why*/) {}
  /// The message that was just sent reports this fault and nothing else. HTTP has a status for that.
  virtual void on_fault_sent(const FaultRef& /*fault*/) {}

 protected:
  ~Link() = default;
};

}  // namespace rpcgate::dialect
