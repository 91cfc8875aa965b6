#pragma once

#include <optional>
#include <string>

#include "core/memory.hpp"
#include "core/promise.hpp"
#include "dialect/dialect.hpp"
#include "dialect/link.hpp"

namespace rpcgate::dialect {

enum class Role { caller, upstream };

struct PeerSetup {
  Runtime& runtime;
  Link& link;
  const Dialect& dialect;
  /// What the other side's calls go to. A caller's root is its own, and breaks when the peer closes.
  Rc<Target> root;
  /// Whether the other side is a caller or an upstream.
  Role role = Role::caller;
  Options options;
  std::string_view codec = "json";
  /// How long a call on one of the other side's references may take; `idle_timeout` if not set.
  std::optional<Duration> timeout;
  /// One request and its response are all that the link carries, so nothing can outlive a call.
  bool one_shot = false;
  /// Calls past `calls_per_connection` wait their turn, instead of being refused.
  bool queues_calls = false;
  /// The other side may print things that are not messages. They are skipped rather than answered.
  bool skips_stray_output = false;
  /// The other side believes that `_ctx` and `_req` come from the gateway.
  bool trusts_context = false;
  /// Optional. What the other side's messages, calls and results count against.
  Rc<MemoryHolder> memory;
};

/// One end of a connection in some dialect, as its owner sees it: messages in, messages out, no I/O.
/// Callbacks make every side both a caller and a callee, so one class serves both. A dialect derives from
/// PeerCore, which implements this interface.
///
/// Whoever owns a peer must close() it. That is the one path by which all that is pending fails and all that
/// is held is released. A closed peer lives until the end of the turn, so its owner may drop it at any time,
/// even from inside a call that the peer makes on its link.
class Peer : public RefCounted {
 public:
  const PeerSetup& setup() const { return setup_; }
  Runtime& runtime() const { return setup_.runtime; }

  virtual void receive(const Value& message) = 0;
  /// A frame could not be decoded; `outline` is what could be read of it.
  virtual void receive_unreadable(const Value& outline, const FaultRef& fault) = 0;
  /// More of a frame has arrived, which is progress for the call that it answers. `outline` is what can be
  /// read of it so far.
  virtual void receive_part(const Value& outline) = 0;
  /// The link is no longer congested.
  virtual void drained() = 0;
  /// The link is making progress or holding the other side back, so the calls that await its replies get
  /// their time anew.
  virtual void extend_timeouts() = 0;
  /// The other side will send nothing more, but still reads.
  virtual void end_input(const FaultRef& reason) = 0;
  /// The link is about to take no more messages. The peer sends the releases that are due, and from now on
  /// calls on pending results wait for those results.
  virtual void end_pipelining() = 0;
  /// Sends the message by which the dialect ends a session. False if it has none.
  virtual bool send_abort(const Fault& /*cause*/) { return false; }
  /// Answers each running call of the other side with this fault.
  virtual void fail_calls(const FaultRef& fault) = 0;
  /// Answers with this fault each call that waits for room under `calls_per_connection`.
  virtual void refuse_waiting_calls(const FaultRef& fault) = 0;
  virtual void close(const FaultRef& reason) = 0;
  /// Makes a one-shot peer as good as new, for another request on its link. False, with nothing changed, if
  /// the last request left anything in it.
  virtual bool recycle() = 0;

  /// Calls a method of the other side's root.
  virtual void call(Call call, const Rc<Promise>& result) = 0;
  /// Ends the call of the other side that a Cancellation names. False if it names none.
  virtual bool cancel(const Call& cancellation) = 0;
  /// False if the call has to go on another connection.
  virtual bool can_take(const Call& /*call*/) const { return true; }
  /// Whether the call would get in the way of others on its connection.
  virtual bool wants_own_link(const Call& /*call*/) const { return false; }
  /// Whether a stream takes over the whole connection, which it ends with a half-close.
  virtual bool streams_take_over_link() const { return false; }

  /// The fault as the other side may see it. This may log it, so it is asked once for each that is sent.
  FaultRef disclose(const FaultRef& fault) const {
    return fault && setup_.root ? setup_.root->disclose(fault) : fault;
  }
  /// A fault as this dialect writes it, for links that report one outside a message.
  virtual Value write_fault(const Fault& fault) const = 0;
  /// Refuses a value that holds a reference, a stream or a pending result.
  virtual void require_plain(const Value& value) const = 0;

  virtual bool closed() const = 0;
  virtual bool owes_answers() const = 0;
  virtual bool awaits_replies() const = 0;
  /// Whether the message, or an outline of one, names a call that awaits its reply, and is no call itself.
  virtual bool awaits(const Value& message) const = 0;
  /// So many calls wait for room under `calls_per_connection` that no more should be read.
  virtual bool has_enough_calls() const = 0;
  /// How many streams, references, callbacks and graph nodes the connection holds.
  virtual std::size_t references() const = 0;
  /// No answer or release is owed, no call that came in is still running, and no stream is open.
  virtual bool idle() const = 0;

 protected:
  explicit Peer(PeerSetup setup) : setup_(std::move(setup)) {}

 private:
  PeerSetup setup_;
};

template <class Concrete>
Rc<Peer> make_peer(PeerSetup setup) {
  return make_rc<Concrete>(std::move(setup));
}

}  // namespace rpcgate::dialect
