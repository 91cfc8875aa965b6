#include "dialect/peer.hpp"

#include <vector>

namespace rpcgate::dialect {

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

void Peer::end_input(const FaultRef& reason) {
  if (input_ended_) return;
  const Rc<Peer> alive(this);
  input_ended_ = reason;
  for (auto& [id, request] : std::exchange(requests_, {})) request.result->fail(reason);
}

void Peer::close(const FaultRef& reason) {
  if (closed()) return;
  const Rc<Peer> alive(this);
  link_ = nullptr;
  end_input(reason);

  std::vector<Rc<Promise>> abandoned;
  for (const Served& served : served_) {
    if (!served.notification) abandoned.push_back(served.result);
  }
  for (const Rc<Promise>& result : abandoned) result->fail(reason);
  setup_.root = broken_target(reason);
}

void Peer::call(Call call, const Rc<Promise>& result) {
  if (input_ended_) return result->fail(input_ended_);
  const Rc<Peer> alive(this);
  try {
    send_call(std::move(call), result);
  } catch (const Refusal& refusal) {
    result->fail(refusal.fault);
  }
}

void Peer::send(const Value& message) {
  if (link_) link_->send(message);
}

Peer::Debt::~Debt() {
  if (peer_ && --peer_->debts_ == 0 && peer_->link_) peer_->link_->on_idle();
}

void Peer::serve(Target& target, Call call, const Rc<Promise>& result) {
  if (closed()) return result->fail(input_ended_);
  const std::size_t limit = runtime().limits.calls_per_connection;
  if (served_.size() >= limit) {
    return result->fail(make_fault(Code::overloaded, "this connection already has ", limit,
                                   " calls running (limits.calls_per_connection); wait for some to end"));
  }
  const auto entry =
      served_.insert(served_.end(), {result, call.notification, Tally(runtime().gauges.calls_pending)});
  result->then([self = Rc(this), entry](const Outcome&) {
    self->served_.erase(entry);
    if (self->idle() && self->link_) self->link_->on_idle();
  });
  target.invoke(std::move(call), result);
}

Rc<Promise> Peer::serve(Target& target, Call call) {
  Rc<Promise> result = make_promise(runtime());
  serve(target, std::move(call), result);
  return result;
}

void Peer::answer(const Rc<Promise>& result, Promise::Waiter reply) {
  result->then([debt = Debt(*this), reply = std::move(reply)](const Outcome& outcome) {
    debt.peer().reply_with(outcome, reply);
  });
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

void Peer::await_reply(std::uint64_t id, Request request) {
  const Rc<Promise> result = request.result;
  requests_.emplace(id, std::move(request));
  result->then([self = Rc(this), id](const Outcome&) { self->take_request(id); });
}

std::optional<Peer::Request> Peer::take_request(std::uint64_t id) {
  auto entry = requests_.extract(id);
  return entry ? std::optional(std::move(entry.mapped())) : std::nullopt;
}

std::optional<std::uint64_t> Peer::only_request() const {
  return setup_.one_shot && requests_.size() == 1 ? std::optional(requests_.begin()->first) : std::nullopt;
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
