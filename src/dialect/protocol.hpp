#pragma once

#include "core/promise.hpp"

namespace rpcgate::dialect {

class Cancellation;

/// What PeerCore asks of a dialect. Besides the first three, a dialect must implement Peer::write_fault.
class Protocol {
 public:
  /// A Refusal that leaves this or on_unreadable() ends the connection, since no call can be blamed for it.
  virtual void on_message(const Value& message) = 0;
  /// A frame could not be decoded; `outline` is what could be read of it.
  virtual void on_unreadable(const Value& outline, const FaultRef& fault) = 0;
  /// Writes a call on the other side's root. May throw a Refusal, which fails the call.
  virtual void send_call(Call call, const Rc<Promise>& result) = 0;

  /// The id under which the call is awaited that an unfinished frame answers. It is empty if the frame has
  /// named none so far, and absent if the frame is no reply.
  virtual std::optional<std::string> reply_id_in(const Value& /*outline*/) const { return std::nullopt; }
  /// Sends the releases that were noted with PeerCore::schedule_releases().
  virtual void send_releases() {}
  /// The other side has half-closed. The replies and items that can no longer come are failed after this.
  virtual void on_input_end() {}
  /// The dialect must empty its own tables.
  virtual void on_close(const FaultRef& /*reason*/) {}
  /// Throws a Refusal if the other side's library would not survive the message as a whole.
  virtual void require_readable(const Value& /*message*/) const {}
  /// Whether the other side would get this reference as a proxy, which seems to have every member.
  virtual bool arrives_as_proxy(const Target& /*reference*/) const { return false; }
  /// Whether all that the dialect remembers between messages is tied to a pending answer, a request, a
  /// permit or the registry. Only then can Peer::recycle() tell that nothing is left.
  virtual bool is_recyclable() const { return false; }

  /// The call that was awaited under this id has been cancelled by its caller.
  virtual void on_cancelled(const std::string& /*id*/, Cancellation& /*cancellation*/) {}
  /// A call that came in has ended, so there is room for another.
  virtual void on_room_for_call() {}
  /// How many calls have ended whose answers cannot be sent yet.
  virtual std::size_t answers_held() const { return 0; }
  /// The fault to send in place of this answer, before any work is spent on it; null for none.
  virtual FaultRef admit_answer(const Outcome& /*outcome*/) { return {}; }

 protected:
  ~Protocol() = default;
};

}  // namespace rpcgate::dialect
