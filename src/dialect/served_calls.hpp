#pragma once

#include "core/intrusive_list.hpp"
#include "core/promise.hpp"
#include "dialect/waiting_calls.hpp"

namespace rpcgate::dialect {

class PeerCore;
class Protocol;

/// The calls that the other side has asked a peer for: those that are running, and the answers that it owes.
class ServedCalls {
 public:
  ServedCalls(PeerCore& peer, Protocol& protocol);

  /// How many calls may run at once.
  std::size_t limit() const;
  bool has_room() const;

  /// Starts a call, once `calls_per_connection` has room. Unless it is a notification, it is cancelled if the
  /// peer closes first.
  void start(Target& target, Call call, const Rc<Promise>& result);
  Rc<Promise> start(Target& target, Call call);
  /// Ends the call that a Cancellation names. False if it names none.
  bool cancel(const Call& call);
  /// Counts other work as running until `result` settles, and cancels it if the peer closes first.
  void track(const Rc<Promise>& result);

  /// Has `reply` send the outcome of `result`. If `reply` refuses it, `reply` gets the refusal's fault
  /// instead. Streams that the link cannot carry are collected first.
  template <class Reply>
  void answer(const Rc<Promise>& result, Reply reply) {
    result->then([this, pending = PendingAnswer(*this), &result = *result,
                  reply = std::move(reply)](const Outcome& outcome) mutable {
      outcome.value.has(kStreams) ? send_with_streams(result, std::move(reply))
                                  : send_admitted(outcome, reply);
      pending.finish();
    });
  }

 private:
  friend class PeerCore;
  class Running;
  using ReplyRef = FunctionRef<void(const Outcome&)>;

  /// Counts as an answer that the peer owes, and keeps the peer alive.
  class PendingAnswer {
   public:
    explicit PendingAnswer(ServedCalls& calls);
    PendingAnswer(PendingAnswer&&) noexcept = default;
    ~PendingAnswer() {
      if (peer_) abandon();
    }

    /// Tells the link if this was the last answer, upon which a one-shot link sends its response.
    void finish();

   private:
    /// An exception has kept the answer from being sent. The link is told at the end of the turn.
    void abandon();

    ServedCalls& calls_;
    Rc<RefCounted> peer_;
  };

  bool owes_answers() const { return pending_answers_ > 0; }
  bool idle() const {
    return pending_answers_ == 0 && calls_.empty() && waiting_.empty() && tracked_.empty();
  }
  void turn_down(const Call& call, const Rc<Promise>& result, const FaultRef& fault);
  bool is_under_limit() const;
  bool fills_its_memory() const;
  void run(Target& target, Call call, const Rc<Promise>& result);
  /// Has a call that finds no room wait its turn, or refuses it.
  void hold(Target& target, Call call, const Rc<Promise>& result);
  FaultRef no_room() const;
  void on_call_ended();
  void start_waiting_soon();
  void start_waiting();
  /// The peer has closed, so the other waiting calls fail with `reason`.
  void start_waiting_notifications(const FaultRef& reason);
  void cancel_all(const FaultRef& reason);

  void send_admitted(const Outcome& outcome, ReplyRef reply);
  void send_with_streams(const Promise& result, Promise::Waiter reply);
  void send(const Outcome& outcome, ReplyRef reply);
  void report_if_all_answered();

  PeerCore& peer_;
  Protocol& protocol_;
  IntrusiveList<Running> calls_;
  IntrusiveList<Running> tracked_;
  WaitingCalls waiting_;
  bool start_is_due_ = false;
  std::size_t pending_answers_ = 0;
};

}  // namespace rpcgate::dialect
