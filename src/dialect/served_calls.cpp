#include "dialect/served_calls.hpp"

#include <vector>

#include "core/collect.hpp"
#include "core/high_water.hpp"
#include "dialect/cancellation.hpp"
#include "dialect/peer_core.hpp"

namespace rpcgate::dialect {

/// A piece of work is both an entry in its peer's list and the waiter on its result, in one allocation.
class ServedCalls::Running : public IntrusiveList<Running>::Hook {
 public:
  enum class Type { call, notification, tracked };

  Running(ServedCalls& owner, const Rc<Promise>& result, Type type, Value label = {})
      : peer_(&owner.peer_),
        result_(result),
        label_(std::move(label)),
        type_(type),
        on_gauge_(type == Type::tracked ? Tally() : Tally(peer_->runtime().gauges.calls_pending)),
        charge_(peer_->setup().memory, kBookkeeping) {
    (type == Type::tracked ? owner.tracked_ : owner.calls_).push_back(*this);
  }

  const Rc<Promise>& result() const { return result_; }
  bool outlives_peer() const { return type_ == Type::notification; }
  bool is_named_by(const Cancellation& cancellation) const {
    return type_ == Type::call && cancellation.names(label_);
  }

  void operator()(const Outcome& outcome) {
    outcome.value.charge_to(charge_.holder());
    unlink();
    if (type_ == Type::notification && outcome.fault) report_unanswered(outcome.fault);
    on_gauge_ = {};
    if (type_ != Type::tracked) peer_->served().on_call_ended();
    peer_->report_if_idle();
  }

 private:
  void report_unanswered(const FaultRef& fault) const {
    if (fault->code != Code::foreign) return peer_->report_dropped(label_.text(), *fault);
    // A foreign fault comes from the callee, which therefore has had the notification. Only the log hears of
    // it.
    peer_->disclose(fault);
  }

  /// About what a call takes on its way through the gateway, apart from its params.
  static constexpr std::size_t kBookkeeping = kKiB;

  Rc<PeerCore> peer_;
  Rc<Promise> result_;
  /// The id of a call, or the method of a notification.
  Value label_;
  Type type_;
  Tally on_gauge_;
  Charge charge_;
};

ServedCalls::ServedCalls(PeerCore& peer, Protocol& protocol)
    : peer_(peer), protocol_(protocol), waiting_(peer.runtime()) {}

std::size_t ServedCalls::limit() const {
  return limit_for(peer_.setup().role, peer_.runtime().limits.calls_per_connection);
}

bool ServedCalls::is_under_limit() const {
  return calls_.size() + protocol_.answers_held() < limit() && !fills_its_memory();
}

bool ServedCalls::fills_its_memory() const {
  return peer_.setup().queues_calls && calls_.size() >= calls_that_fit(peer_.runtime().limits);
}

bool ServedCalls::has_room() const { return waiting_.empty() && is_under_limit(); }

void ServedCalls::start(Target& target, Call call, const Rc<Promise>& result) {
  if (peer_.closed()) return turn_down(call, result, peer_.input_ended());
  // A cancellation needs no room, since it is how a connection at its limit makes some.
  if (Cancellation::is_one(call) && &target == peer_.setup().root.get())
    return cancel(call) ? result->resolve({}) : turn_down(call, result, Cancellation::names_no_call());
  has_room() ? run(target, std::move(call), result) : hold(target, std::move(call), result);
}

void ServedCalls::hold(Target& target, Call call, const Rc<Promise>& result) {
  if (!peer_.setup().queues_calls || waiting_.is_full()) return turn_down(call, result, no_room());
  waiting_.push({Rc(&target), std::move(call), result}, peer_.setup().memory);
  start_waiting_soon();
  if (waiting_.is_long()) peer_.link()->on_waiting_calls_changed();
}

FaultRef ServedCalls::no_room() const {
  if (fills_its_memory()) {
    return make_fault(Code::overloaded, "this connection has as many unanswered calls as ",
                      memory_limit(peer_.runtime().limits), " allows; wait for some to end");
  }
  return make_fault(Code::overloaded, "this connection already has ", limit(),
                    " unanswered calls (limits.calls_per_connection); wait for some to end");
}

void ServedCalls::on_call_ended() { waiting_.empty() ? protocol_.on_room_for_call() : start_waiting_soon(); }

// By the end of the turn, the answers that held places have been sent.
void ServedCalls::start_waiting_soon() {
  if (std::exchange(start_is_due_, true)) return;
  peer_.runtime().scheduler.at_turn_end([peer = Rc(&peer_)] { peer->served().start_waiting(); });
}

void ServedCalls::start_waiting() {
  start_is_due_ = false;
  // With nothing running, no room will come: the answers that take it up may be waiting for these very calls.
  while (!waiting_.empty() && (is_under_limit() || calls_.empty())) {
    auto [target, call, result] = waiting_.pop();
    if (result->settled()) continue;
    is_under_limit() ? run(*target, std::move(call), result) : turn_down(call, result, no_room());
  }
  if (waiting_.empty()) protocol_.on_room_for_call();
  if (peer_.link()) peer_.link()->on_waiting_calls_changed();
  peer_.report_if_idle();
}

void ServedCalls::start_waiting_notifications(const FaultRef& reason) {
  waiting_.fail_requests(reason);
  while (!waiting_.empty()) {
    auto [target, call, result] = waiting_.pop();
    run(*target, std::move(call), result);
  }
}

void ServedCalls::run(Target& target, Call call, const Rc<Promise>& result) {
  const Running::Type type = call.notification ? Running::Type::notification : Running::Type::call;
  result->then(
      Promise::Waiter(std::in_place_type<Running>, *this, result, type,
                      call.notification ? Value::string(join_path(call.path)) : call.id.compacted()));
  if (call.params.has(kTargets) && peer_.setup().role == Role::caller) call.lender = peer_.setup().root;
  call.params.charge_to(peer_.setup().memory);
  target.invoke(std::move(call), result);
}

void ServedCalls::turn_down(const Call& call, const Rc<Promise>& result, const FaultRef& fault) {
  if (call.notification) peer_.report_dropped(join_path(call.path), *fault);
  result->fail(fault);
}

bool ServedCalls::cancel(const Call& call) {
  const auto cancellation = make_rc<Cancellation>(peer_.runtime(), call);
  Rc<Promise> named;
  calls_.for_each([&](const Running& work) {
    if (!named && work.is_named_by(*cancellation)) named = work.result();
  });
  if (!named) named = waiting_.find([&](const Value& id) { return cancellation->names(id); });
  if (!named) return false;
  cancellation->end(*named);
  return true;
}

Rc<Promise> ServedCalls::start(Target& target, Call call) {
  Rc<Promise> result = make_promise(peer_.runtime());
  start(target, std::move(call), result);
  return result;
}

void ServedCalls::track(const Rc<Promise>& result) {
  if (result->settled()) return;
  if (peer_.closed()) return result->fail(peer_.input_ended());
  if (tracked_.size() >= peer_.budget().limit()) return result->fail(peer_.budget().exceeded());
  result->then(Promise::Waiter(std::in_place_type<Running>, *this, result, Running::Type::tracked));
}

void ServedCalls::cancel_all(const FaultRef& reason) {
  if (!waiting_.empty()) waiting_.fail_requests(reason);
  std::vector<Rc<Promise>> results;
  const auto add = [&](const Running& work) {
    if (!work.outlives_peer()) results.push_back(work.result());
  };
  // Work that has yet to start goes first, so that the end of a call does not start it.
  tracked_.for_each(add);
  calls_.for_each(add);
  for (const Rc<Promise>& result : results) result->fail(reason);
}

void ServedCalls::send_admitted(const Outcome& outcome, ReplyRef reply) {
  const FaultRef refusal = protocol_.admit_answer(outcome);
  refusal ? send(refusal, reply) : send(outcome, reply);
}

void ServedCalls::send_with_streams(const Promise& result, Promise::Waiter reply) {
  if (const FaultRef refusal = protocol_.admit_answer(result.outcome())) return send(refusal, reply);
  const Value value = result.outcome().value;
  const PeerSetup& setup = peer_.setup();
  const unsigned uncarried = setup.one_shot ? kStreams : setup.dialect.streams_bodies ? 0 : kBodies;
  if (peer_.closed() || !value.has(uncarried)) return send(value, reply);
  if (value.is(Kind::stream) && peer_.link()->take_stream(value.stream())) return;

  const Duration patience = result.timeout().value_or(setup.runtime.limits.request_timeout);
  const Rc<Promise> whole = make_promise(setup.runtime);
  whole->set_timeout(patience, [patience] {
    return FaultRef(make_fault(
        Code::upstream_timeout,
        "the stream has to be collected here, and gave no item within the route's timeout (",
        format_duration(patience), "); read it over a lasting connection, or as server-sent events"));
  });
  whole->then(
      [this, pending = PendingAnswer(*this), reply = std::move(reply)](const Outcome& outcome) mutable {
        send(outcome, reply);
        pending.finish();
      });
  track(whole);
  collect_streams(value, uncarried, whole);
}

void ServedCalls::send(const Outcome& outcome, ReplyRef reply) {
  if (peer_.closed()) return;
  const auto try_reply = [&](const Outcome& with) {
    return attempt([&] { return reply(with), Value(); }).fault;
  };
  FaultRef refused = try_reply(outcome);
  if (refused) refused = try_reply(refused);
  if (refused && peer_.link()) peer_.link()->disconnect(refused);
}

void ServedCalls::report_if_all_answered() {
  if (pending_answers_ == 0 && peer_.link()) peer_.link()->on_idle();
}

ServedCalls::PendingAnswer::PendingAnswer(ServedCalls& calls) : calls_(calls), peer_(&calls.peer_) {
  ++calls.pending_answers_;
}

void ServedCalls::PendingAnswer::finish() {
  const Rc<RefCounted> peer = std::move(peer_);
  --calls_.pending_answers_;
  calls_.report_if_all_answered();
}

void ServedCalls::PendingAnswer::abandon() {
  --calls_.pending_answers_;
  if (calls_.peer_.closed()) return;
  calls_.peer_.runtime().scheduler.at_turn_end(
      [peer = Rc(&calls_.peer_)] { peer->served().report_if_all_answered(); });
}

}  // namespace rpcgate::dialect
