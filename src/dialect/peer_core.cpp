#include "dialect/peer_core.hpp"

#include "codec/superjson.hpp"
#include "core/collect.hpp"
#include "core/rewrite.hpp"
#include "dialect/registry.hpp"

namespace rpcgate::dialect {

PeerCore::PeerCore(PeerSetup given) : Peer(std::move(given)), link_(&setup().link) {}

PeerCore::~PeerCore() = default;

Registry& PeerCore::registry() {
  if (!registry_) registry_ = std::make_unique<Registry>();
  return *registry_;
}

template <class Read>
void PeerCore::read(const Read& read_message) {
  if (closed()) return;
  runtime().deferred.run_cancellations();
  // The body of a one-shot link is sent as soon as it is complete, which may be before the turn ends.
  if (setup().one_shot) flush_releases();
  try {
    if (!closed()) read_message();
  } catch (const Refusal& refusal) {
    if (link_) link_->disconnect(refusal.fault);
  }
}

void PeerCore::receive(const Value& message) {
  read([&] { on_message(message); });
}

void PeerCore::receive_unreadable(const Value& outline, const FaultRef& fault) {
  read([&] { on_unreadable(outline, fault); });
}

void PeerCore::receive_part(const Value& outline) {
  const std::optional<std::string> id = reply_id_in(outline);
  // Stray output names no id either, but it does not start as an object.
  if (id && (!id->empty() || outline.is(Kind::object))) replies_.extend_timeout_of(*id);
}

bool PeerCore::awaits(const Value& message) const {
  const std::optional<std::string> id = reply_id_in(message);
  return id && replies_.contains(*id);
}

void PeerCore::drained() {
  if (registry_) registry_->resume_stalled();
}

void PeerCore::end_input(const FaultRef& reason) {
  if (link_) {
    // What was dropped before the input ended must be reported as dropped, not as ended with it.
    runtime().deferred.run_cancellations();
    flush_releases();
  }
  if (input_ended_) return;
  input_ended_ = reason;
  if (link_) on_input_end();
  replies_.fail_all(reason);
  if (registry_) registry_->end_input(reason);
  if (setup().one_shot) flush_releases();
}

void PeerCore::end_pipelining() {
  flush_releases();
  replies_.end_pipelining();
}

void PeerCore::fail_calls(const FaultRef& fault) { served_.cancel_all(fault); }

void PeerCore::close(const FaultRef& reason) {
  if (closed()) return;
  link_ = nullptr;
  runtime().deferred.delete_later(Rc(this));
  end_input(reason);
  on_close(reason);
  served_.start_waiting_notifications(reason);
  served_.cancel_all(reason);
  if (registry_) registry_->close(reason, setup().role);
  if (setup().role == Role::caller) setup().root->break_with(reason);
}

bool PeerCore::recycle() {
  if (closed() || !idle() || awaits_replies() || references() > 0 || registry_ || !is_recyclable())
    return false;
  input_ended_ = {};
  replies_.last_id_ = 0;
  return true;
}

void PeerCore::call_on(Import* reference, Call call, const Rc<Promise>& result) {
  if (!call.params.has(kBodies) || (setup().dialect.streams_bodies && !setup().one_shot))
    return start_call(reference, std::move(call), result);
  const Rc<Promise> whole = make_promise(runtime());
  result->then([whole](const Outcome& outcome) { whole->fail(outcome.fault); });
  const Value params = std::move(call.params);
  whole->then([self = Rc(this), call = std::move(call), result,
               reference = Rc(reference)](const Outcome& outcome) mutable {
    if (result->settled()) return;
    if (outcome.fault) return result->fail(outcome.fault);
    call.params = outcome.value;
    self->start_call(reference.get(), std::move(call), result);
  });
  collect_streams(params, kBodies, whole);
}

void PeerCore::refuse_proxy_as_context(const Value& argument) const {
  const Rc<Target> target = argument.target();
  if (!target || target->import_of(*this) || !arrives_as_proxy(*target)) return;
  refuse(
      Code::invalid_params,
      "the first argument is a reference, and the worker would read `_ctx` from it; if the method takes one "
      "there, give its route `params`");
}

void PeerCore::start_call(Import* reference, Call call, const Rc<Promise>& result) {
  const bool needs_no_answer = reference != nullptr && reference->shape() == Target::Shape::callback;
  if (input_ended_ && (closed() || !needs_no_answer)) return result->fail(input_ended_);
  const bool may_go_unanswered = call.notification || needs_no_answer;
  try {
    if (call.context_in_first_argument) refuse_proxy_as_context(call.params.at(0));
    reference ? reference->send(std::move(call), result) : send_call(std::move(call), result);
    if (may_go_unanswered && link_ && result->settled() && !result->outcome().fault)
      link_->mark_notification();
  } catch (const Refusal& refusal) {
    result->fail(refusal.fault);
  }
}

void PeerCore::send(const Value& message) {
  if (!link_) return;
  // A worker may return what it was given, so it is not sent what could not be read back.
  if (setup().role == Role::upstream && setup().codec == codec::kSuperjson.name)
    codec::require_returnable_in_superjson(message);
  require_readable(message);
  link_->send(message);
}

void PeerCore::post(const Value& message) {
  attempt([&] { return send(message), Value(); });
}

void PeerCore::require_plain(const Value& value) const {
  for_each_live(value, kLive, [&](const Value& live) {
    refuse_live(setup(), live,
                live.is(Kind::stream) ? "a stream must be the whole result, or one whole argument" : "");
  });
}

void PeerCore::schedule_releases() {
  if (closed() || std::exchange(releases_due_, true)) return;
  runtime().scheduler.at_turn_end([self = Rc(this)] {
    self->flush_releases();
    self->report_if_idle();
  });
}

void PeerCore::flush_releases() {
  if (std::exchange(releases_due_, false) && link_) send_releases();
}

bool PeerCore::idle() const {
  return served_.idle() && !(releases_due_ && link_) && !(registry_ && registry_->has_open_streams());
}

Outcome PeerCore::attribute(Outcome outcome, const Path& method) const {
  if (!outcome.fault || outcome.fault->code != Code::foreign || setup().role != Role::upstream || !link_)
    return outcome;
  Fault fault = *outcome.fault;
  fault.instance = link_->name();
  fault.method = excerpt(join_path(method));
  return fault;
}

void PeerCore::report_dropped(std::string_view method, const Fault& cause) const {
  if (link_) link_->on_dropped(cause);
  if (!runtime().on_dropped) return;
  std::string_view sender = setup().role == Role::caller ? "caller" : "upstream";
  if (link_ && !link_->name().empty()) sender = link_->name();
  runtime().on_dropped(sender, method, cause);
}

void PeerCore::report_if_idle() {
  if (link_ && idle()) link_->on_idle();
}

}  // namespace rpcgate::dialect
