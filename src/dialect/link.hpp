#pragma once

#include <optional>
#include <string_view>

#include "core/fault.hpp"
#include "core/value.hpp"

namespace rpcgate::dialect {

/// What a peer needs from its connection. No member calls back into the peer, except disconnect(),
/// reset() and end_session().
class Link {
 public:
  /// Throws a Refusal if this link cannot carry the message.
  virtual void send(const Value& message) = 0;
  /// Sends what is queued, closes the connection, and closes the peer.
  virtual void disconnect(const FaultRef& cause) = 0;

  /// The last message is one that nobody answers, so only the link can report its loss.
  virtual void mark_notification() {}
  /// Disconnects in such a way that a side that reads to the end sees a failure.
  virtual void reset(const FaultRef& cause) { disconnect(cause); }
  /// Tells a caller why its session is over, and disconnects it. It may connect again.
  virtual void end_session(const FaultRef& cause) { disconnect(cause); }
  /// The connection is of no more use, and is to be closed once the peer is idle.
  virtual void retire() {}
  /// Half-closes the connection, after what is queued.
  virtual void end_output() {}
  /// Stops reading, for dialects that have no other way to slow a producer.
  virtual void set_paused(bool /*paused*/) {}
  /// Offers a one-shot link the stream that a call returned. If it is taken, no answer is sent.
  virtual bool take_stream(const Rc<Stream>& /*stream*/) { return false; }

  /// What the log calls the other side; empty if the link has no name for it.
  virtual std::string_view name() const { return {}; }
  /// The method that the URL of a one-shot link's request names, if it does.
  virtual std::optional<std::string_view> url_method() const { return std::nullopt; }
  /// The other side has left more than `send_buffer` unread.
  virtual bool backed_up() const { return false; }
  /// Whether streams should wait. If so, the link calls Peer::drained() when they may go on.
  virtual bool congested() const { return false; }

  /// The peer has just stopped owing answers, or has finished its work.
  virtual void on_idle() {}
  /// Peer::has_enough_calls() may have changed.
  virtual void on_waiting_calls_changed() {}
  /// A notification from the other side has not been delivered.
  virtual void on_dropped(const Fault& /*cause*/) {}
  /// The peer has skipped a message.
  virtual void on_skipped(const Value& /*message*/, std::string_view /*why*/) {}
  /// A reply has been dropped, since no call waits for it. `fault` is its error, if it has one.
  virtual void on_unclaimed_reply(std::string_view /*id*/, const FaultRef& /*fault*/, bool /*expected*/) {}
  /// The message that was just sent reports this fault and nothing else. HTTP has a status for that.
  virtual void on_fault_sent(const FaultRef& /*fault*/) {}

 protected:
  ~Link() = default;
};

}  // namespace rpcgate::dialect
