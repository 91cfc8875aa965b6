#include "dialect/peer.hpp"

#include <vector>

#include "codec/superjson.hpp"
#include "core/collect.hpp"
#include "core/rewrite.hpp"
#include "dialect/registry.hpp"

namespace rpcgate::dialect {

Peer::Peer(PeerSetup setup) : setup_(std::move(setup)), link_(&setup_.link) {}

Peer::~Peer() = default;

void Peer::receive(const Value& message) {
  if (closed()) return;
  const Rc<Peer> alive(this);
  try {
    on_message(message);
  } catch (const Refusal& refusal) {
    // No call could be blamed, so the conversation cannot go on.
    if (link_) link_->disconnect(refusal.fault);
  }
}

void Peer::receive_unreadable(const Value& outline, const FaultRef& fault) {
  if (closed()) return;
  const Rc<Peer> alive(this);
  try {
    on_unreadable(outline, fault);
  } catch (const Refusal& refusal) {
    if (link_) link_->disconnect(refusal.fault);
  }
}

void Peer::drained() {
  const Rc<Peer> alive(this);
  if (registry_) registry_->resume_stalled();
}

void Peer::end_input(const FaultRef& reason) {
  if (input_ended_) return;
  const Rc<Peer> alive(this);
  input_ended_ = reason;
  if (link_) on_input_end();
  if (!requests_.empty()) {
    for (auto& [id, request] : std::exchange(requests_, {})) request.result->fail(reason);
  }
  if (registry_) registry_->end_input(reason);
}

void Peer::end_pipelining() {
  for (auto& [id, request] : requests_) request.result->pipeline_to(nullptr);
}

void Peer::close(const FaultRef& reason) {
  if (closed()) return;
  const Rc<Peer> alive(this);
  link_ = nullptr;
  end_input(reason);
  on_close(reason);

  // Work that has yet to start goes first, so that the end of a call does not start it.
  std::vector<Rc<Promise>> abandoned(tracked_.begin(), tracked_.end());
  for (const Served& served : served_) {
    if (!served.notification) abandoned.push_back(served.result);
  }
  for (const Rc<Promise>& result : abandoned) result->fail(reason);
  if (registry_) registry_->close(reason, setup_.role);
  if (setup_.role == Role::caller) setup_.root->break_with(reason);
}

bool Peer::recycle() {
  if (closed() || !idle() || awaits_replies() || references_ > 0 || registry_ || !is_recyclable())
    return false;
  input_ended_ = {};
  last_request_id_ = 0;
  return true;
}

void Peer::call(Call call, const Rc<Promise>& result, Import* reference) {
  if (!call.params.has(kBodies) || (setup_.dialect.streams_bodies && !setup_.one_shot))
    return start_call(std::move(call), result, reference);
  const Rc<Promise> whole = make_promise(runtime());
  result->then([whole](const Outcome& outcome) { whole->fail(outcome.fault); });
  const Value params = std::move(call.params);
  whole->then([self = Rc(this), call = std::move(call), result,
               reference = Rc(reference)](const Outcome& outcome) mutable {
    if (result->settled()) return;
    if (outcome.fault) return result->fail(outcome.fault);
    call.params = outcome.value;
    self->start_call(std::move(call), result, reference.get());
  });
  collect_streams(params, kBodies, whole);
}

void Peer::start_call(Call call, const Rc<Promise>& result, Import* reference) {
  const bool needs_no_answer = reference != nullptr && reference->shape() == Target::Shape::callback;
  if (input_ended_ && (closed() || !needs_no_answer)) return result->fail(input_ended_);
  const Rc<Peer> alive(this);
  try {
    reference ? reference->send(std::move(call), result) : send_call(std::move(call), result);
  } catch (const Refusal& refusal) {
    result->fail(refusal.fault);
  }
}

bool Peer::idle() const {
  return pending_answers_ == 0 && served_.empty() && tracked_.empty() &&
         !(registry_ && registry_->has_open_streams());
}

Registry& Peer::registry() {
  if (!registry_) registry_ = std::make_unique<Registry>();
  return *registry_;
}

void Peer::send(const Value& message) {
  if (!link_) return;
  // A worker returns what it was given, to this caller or to the next.
  if (setup_.role == Role::upstream && setup_.codec == codec::kSuperjson.name)
    codec::require_returnable_in_superjson(message);
  require_readable(message);
  link_->send(message);
}

void Peer::post(const Value& message) {
  attempt([&] { return send(message), Value(); });
}

void Peer::report_if_idle() {
  if (link_ && idle()) link_->on_idle();
}

Peer::PendingAnswer::~PendingAnswer() {
  if (peer_ && --peer_->pending_answers_ == 0 && peer_->link_) peer_->link_->on_idle();
}

Peer::ReferencePermit::ReferencePermit(Peer& peer)
    : peer_(&peer),
      held_(peer.setup_.role == Role::caller ? peer.runtime().gauges.references_held
                                             : peer.runtime().gauges.upstream_references_held) {
  ++peer.references_;
}

Peer::ReferencePermit::~ReferencePermit() {
  if (peer_) --peer_->references_;
}

std::size_t Peer::share_of(std::size_t limit) const {
  // An upstream's connection serves many callers, and one of them at its own limit must not fill it.
  constexpr std::size_t kCallersPerUpstream = 16;
  return setup_.role == Role::upstream ? limit * kCallersPerUpstream : limit;
}

Fault Peer::too_many_references() const {
  return make_fault(Code::overloaded, setup_.role == Role::caller ? "this" : "the upstream's",
                    " connection would hold more than ", reference_limit(),
                    " references, streams and results (limits.references_per_connection); release some");
}

void Peer::require_reference_room(std::size_t before, std::size_t reserved) const {
  const std::size_t wanted = references_ + reserved;
  if (wanted > before && wanted > reference_limit()) throw Refusal(too_many_references());
}

void Peer::serve(Target& target, Call call, const Rc<Promise>& result) {
  if (closed()) return result->fail(input_ended_);
  if (!has_room_for_call()) {
    return result->fail(make_fault(Code::overloaded, "this connection already has ", call_limit(),
                                   " unanswered calls (limits.calls_per_connection); wait for some to end"));
  }
  const auto entry =
      served_.insert(served_.end(), {result, call.notification, Tally(runtime().gauges.calls_pending)});
  result->then([self = Rc(this), entry](const Outcome&) {
    self->served_.erase(entry);
    self->on_room_for_call();
    self->report_if_idle();
  });
  target.invoke(std::move(call), result);
}

Rc<Promise> Peer::serve(Target& target, Call call) {
  Rc<Promise> result = make_promise(runtime());
  serve(target, std::move(call), result);
  return result;
}

void Peer::track(const Rc<Promise>& result) {
  if (result->settled()) return;
  if (closed()) return result->fail(input_ended_);
  if (tracked_.size() >= reference_limit()) return result->fail(too_many_references());
  result->then([self = Rc(this), entry = tracked_.insert(tracked_.end(), result)](const Outcome&) {
    self->tracked_.erase(entry);
    self->report_if_idle();
  });
}

void Peer::answer(const Rc<Promise>& result, Promise::Waiter reply) {
  result->then([pending = PendingAnswer(*this), &result = *result,
                reply = std::move(reply)](const Outcome& outcome) mutable {
    if (const FaultRef refusal = pending.peer().admit_answer(outcome))
      return pending.peer().reply_with(refusal, reply);
    outcome.value.has(kStreams) ? pending.peer().reply_with_streams(result, std::move(reply))
                                : pending.peer().reply_with(outcome, reply);
  });
}

void Peer::reply_with_streams(const Promise& result, Promise::Waiter reply) {
  const Value value = result.outcome().value;
  const unsigned uncarried = setup_.one_shot ? kStreams : setup_.dialect.streams_bodies ? 0 : kBodies;
  if (closed() || !value.has(uncarried)) return reply_with(value, reply);
  if (value.is(Kind::stream) && link_->take_stream(value.stream())) return;

  const TimePoint now = runtime().timers.now();
  const TimePoint deadline = result.deadline().value_or(now + runtime().limits.request_timeout);
  const Rc<Promise> whole = make_promise(runtime());
  whole->set_timeout(std::chrono::ceil<Duration>(std::max(deadline, now) - now), [] {
    return FaultRef(make_fault(Code::upstream_timeout,
                               "the stream has to be collected here, and did not end within the route's "
                               "timeout; read it over a lasting connection, or as server-sent events"));
  });
  whole->then([pending = PendingAnswer(*this), reply = std::move(reply)](const Outcome& outcome) {
    pending.peer().reply_with(outcome, reply);
  });
  track(whole);
  collect_streams(value, uncarried, whole);
}

void Peer::reply_with(const Outcome& outcome, const Promise::Waiter& reply) {
  if (closed()) return;
  const auto try_reply = [&](const Outcome& with) {
    return attempt([&] { return reply(with), Value(); }).fault;
  };
  FaultRef refused = try_reply(outcome);
  if (refused) refused = try_reply(refused);
  if (refused && link_) link_->disconnect(refused);
}

void Peer::await_reply(std::string id, Request request) {
  const Rc<Promise> result = request.result;
  // A link may end while the request is being sent.
  if (closed()) return result->fail(input_ended_);
  requests_.emplace(id, std::move(request));
  result->then([self = Rc(this), id = std::move(id), &result = *result](const Outcome&) {
    // An id that the caller chose may by now belong to a later request.
    const auto entry = self->requests_.find(id);
    if (entry != self->requests_.end() && entry->second.result.get() == &result) self->take_request(id);
  });
}

std::optional<Peer::Request> Peer::take_request(const std::string& id) {
  auto entry = requests_.extract(id);
  return entry ? std::optional(std::move(entry.mapped())) : std::nullopt;
}

std::optional<Peer::Request> Peer::take_only_request() {
  if (!setup_.one_shot || requests_.size() != 1) return std::nullopt;
  return std::move(requests_.extract(requests_.begin()).mapped());
}

void Peer::refuse_live(const Value& live, std::string_view advice) const {
  if (const Rc<Target> target = live.target(); target && target->broken()) throw Refusal(target->broken());
  if (setup_.one_shot) {
    refuse(Code::untranslatable, describe(live), " cannot be carried by ", setup_.dialect.name,
           " over plain HTTP; it needs a lasting connection");
  }
  refuse(Code::untranslatable, describe(live), " cannot be carried by ", setup_.dialect.name,
         advice.empty() ? "" : " here; ", advice);
}

void Peer::require_plain(const Value& value) const {
  for_each_live(value, kLive, [&](const Value& live) {
    refuse_live(live,
                live.is(Kind::stream) ? "a stream must be the whole result, or one whole argument" : "");
  });
}

FaultRef Peer::unreadable_reply(const FaultRef& cause) {
  if (cause->code == Code::too_large)
    return make_fault(Code::too_large, "the reply was refused: ", cause->message);
  return make_fault(Code::bad_upstream_reply, "the reply could not be read: ", cause->message);
}

void Peer::require_plain_call(const Call& call) const {
  if (call.op == Op::call) return;
  refuse(Code::untranslatable, setup_.dialect.name, " has no way to ",
         call.op == Op::construct ? "construct" : name_of(call.op), " '", excerpt(join_path(call.path)),
         "' (op ", name_of(call.op), "); call a method instead");
}

Fault missing_method(const Path& path) {
  return make_fault(Code::method_not_found, "the upstream has no method '", excerpt(join_path(path)), "'");
}

}  // namespace rpcgate::dialect
