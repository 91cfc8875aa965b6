#pragma once

#include <memory>

#include "dialect/awaited_replies.hpp"
#include "dialect/peer.hpp"
#include "dialect/protocol.hpp"
#include "dialect/reference_budget.hpp"
#include "dialect/refusals.hpp"
#include "dialect/served_calls.hpp"

namespace rpcgate::dialect {

class Import;
class Registry;

/// What the peers of all dialects share. The public members are for the parts of a dialect: its imports,
/// streams and tables. The owner reaches the private ones through Peer, and a dialect fills in Protocol.
class PeerCore : public Peer, private Protocol {
 public:
  explicit PeerCore(PeerSetup setup);
  ~PeerCore() override;

  ServedCalls& served() { return served_; }
  AwaitedReplies& replies() { return replies_; }
  const AwaitedReplies& replies() const { return replies_; }
  ReferenceBudget& budget() { return budget_; }
  Registry& registry();

  /// Null once the peer is closed.
  Link* link() const { return link_; }
  bool closed() const final { return link_ == nullptr; }
  /// Why the other side will send nothing more; null while it may.
  const FaultRef& input_ended() const { return input_ended_; }

  /// Throws a Refusal if the link cannot carry the message. Does nothing once the peer is closed.
  void send(const Value& message);
  /// Sends a control message. No call can be blamed for one, so it is dropped if it is refused.
  void post(const Value& message);
  /// Calls one of the other side's references, or its root if `reference` is null.
  void call_on(Import* reference, Call call, const Rc<Promise>& result);
  void require_plain(const Value& value) const final;

  /// Has Protocol::send_releases() called at the end of the turn. Unlike send(), it is safe in a destructor.
  void schedule_releases();
  /// A notification from the other side has not been delivered. `method` is empty for a callback.
  void report_dropped(std::string_view method, const Fault& cause) const;
  /// Notes in a fault that an upstream has sent which instance that is, and which method failed.
  Outcome attribute(Outcome outcome, const Path& method = {}) const;
  /// Tells the link, if the peer has just become idle.
  void report_if_idle();

 private:
  void receive(const Value& message) final;
  void receive_unreadable(const Value& outline, const FaultRef& fault) final;
  void receive_part(const Value& outline) final;
  void drained() final;
  void extend_timeouts() final { replies_.extend_timeouts(); }
  void end_input(const FaultRef& reason) final;
  void end_pipelining() final;
  void fail_calls(const FaultRef& fault) final;
  void refuse_waiting_calls(const FaultRef& fault) final { served_.waiting_.fail_requests(fault); }
  void close(const FaultRef& reason) final;
  bool recycle() final;
  void call(Call call, const Rc<Promise>& result) final { call_on(nullptr, std::move(call), result); }
  bool cancel(const Call& cancellation) final { return served_.cancel(cancellation); }
  bool owes_answers() const final { return served_.owes_answers(); }
  bool awaits_replies() const final { return !replies_.empty(); }
  bool awaits(const Value& message) const final;
  bool has_enough_calls() const final { return served_.waiting_.is_long(); }
  std::size_t references() const final { return budget_.held(); }
  bool idle() const final;

  template <class Read>
  void read(const Read& read_message);
  void flush_releases();
  void refuse_proxy_as_context(const Value& argument) const;
  void start_call(Import* reference, Call call, const Rc<Promise>& result);

  Link* link_;
  FaultRef input_ended_;
  ReferenceBudget budget_{setup()};
  ServedCalls served_{*this, *this};
  AwaitedReplies replies_{*this, *this};
  /// It is made on first use, since most peers serve one plain call.
  std::unique_ptr<Registry> registry_;
  bool releases_due_ = false;
};

}  // namespace rpcgate::dialect
