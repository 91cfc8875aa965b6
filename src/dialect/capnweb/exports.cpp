#include "dialect/capnweb/exports.hpp"

#include <algorithm>

#include "core/allowance.hpp"

namespace rpcgate::dialect::capnweb {

void Operand::make_nameable(Runtime& runtime) {
  if (value.is(Kind::target) || value.is(Kind::pending)) return;
  const Rc<Promise> holder = make_promise(runtime);
  holder->resolve(value);
  value = Value::pending(holder);
}

Rc<Target> Operand::target() const {
  if (callee) return callee;
  return value.is(Kind::target) ? value.target() : Rc<Target>(value.promise());
}

Exports::Entry::Entry(PeerCore& peer, Operand held) : operand(std::move(held)), permit(peer.budget()) {}

std::int64_t Exports::add_result(const Operand& result, const Value& expression) {
  const std::int64_t id = ++last_result_;
  if (peer_.closed()) return id;
  const Rc<Promise> promise = result.value.promise();
  entries_.try_emplace(id, peer_, result);
  if (last_stub_ < 0) callbacks_.watch(id, expression, promise);
  promise->then([this, alive = Rc(&peer_), id](const Outcome& outcome) {
    Entry* entry = find(id);
    if (!entry) return;
    if (!entry->pulled && outcome.value.is(Kind::target)) watch_unpulled(id, *entry, outcome.value.target());
    if (charge(entry->bytes = outcome.value.weight())) return;
    refund(std::exchange(entry->bytes, 0));
    // A pull that is waiting still gets the result, but the table does not keep it.
    const Rc<Promise> refused = make_promise(peer_.runtime());
    refused->fail(too_much_held());
    std::exchange(entry->operand, Operand(Value::pending(refused)));
  });
  return id;
}

void Exports::watch_unpulled(std::int64_t id, Entry& entry, const Rc<Target>& target) {
  entry.hold.emplace(target, [this, id, &entry] {
    if (peer_.setup().one_shot || std::exchange(entry.pulled, true)) return;
    last_broken_result_ = std::max(last_broken_result_, id);
    report_broken(id, entry.hold->target()->broken());
  });
}

void Exports::add_pipe(Rc<Pipe> pipe, Value readable) {
  entries_.try_emplace(++last_result_, peer_, Operand(std::move(readable))).first->second.pipe =
      std::move(pipe);
}

std::int64_t Exports::add(const Rc<Target>& target, OutgoingMessage& outgoing) {
  const std::int64_t id = --last_stub_;
  Entry& entry = entries_.try_emplace(id, peer_, Operand(Value(target))).first->second;
  entry.hold.emplace(target, [this, id, &held = *target] { revoke(id, FaultRef(held.broken())); });
  entry.loan.start(peer_, outgoing.lender(), [this, id](const FaultRef& cause) { revoke(id, cause); });
  outgoing.add([this, id](const FaultRef& failure) {
    if (!failure) return erase(id);
    // A callee that has answered with a fault of its own releases the stub itself, unless it means to keep
    // it.
    if (failure->code != Code::foreign) revoke(id, failure);
  });
  return id;
}

Exports::Entry* Exports::find(std::int64_t id) {
  const auto entry = entries_.find(id);
  return entry == entries_.end() ? nullptr : &entry->second;
}

Operand Exports::operand(std::int64_t id) {
  if (id == 0) return Operand(Value(peer_.setup().root));
  if (Entry* entry = find(id)) {
    if (entry->pipe)
      refuse(Code::invalid_request, "the pipe ", id, " can only be written to, or read as \"readable\"");
    callbacks_.forget(id);
    return entry->operand;
  }
  if (id > last_broken_result_ || id < last_stub_)
    refuse(Code::invalid_request, "no such entry on the export table: ", id);
  // We drop a stub whose owner has gone, and the other side may not have heard yet.
  return Operand(Value(broken_target(
      make_fault(Code::upstream_unavailable,
                 "the reference is no longer valid: its owner has gone, or its call has failed"))));
}

void Exports::release(std::int64_t id, std::int64_t count) {
  // Releasing the main interface is how a client says goodbye.
  if (id == 0) return;
  if (id > last_result_ || id < last_stub_ || (id > 0 && !find(id)))
    refuse(Code::invalid_request, "no such entry on the export table: ", id);
  if (count < 0 || count > 1)
    refuse(Code::invalid_request, "the id ", id, " was introduced once, not ", count, " times");
  if (count == 1) erase(id);
}

void Exports::revoke(std::int64_t id, const FaultRef& cause) {
  if (!find(id)) return;
  erase(id);
  report_broken(id, cause);
}

void Exports::report_broken(std::int64_t id, const FaultRef& cause) {
  if (peer_.closed() || peer_.setup().one_shot) return;
  attempt([&] {
    return peer_.send(
               Value::array({"reject"_json, Value::integer(id), peer_.write_fault(*peer_.disclose(cause))})),
           Value();
  });
}

void Exports::erase(std::int64_t id) {
  const auto entry = entries_.extract(id);
  if (!entry) return;
  refund(entry.mapped().bytes);
  if (const Rc<Pipe>& pipe = entry.mapped().pipe) pipe->on_released();
}

void Exports::clear() {
  callbacks_.on_close();
  while (!entries_.empty()) erase(entries_.begin()->first);
}

bool Exports::charge(std::size_t bytes) { return (bytes_ += bytes) <= allowance(peer_.runtime().limits); }

Fault Exports::too_much_held() const {
  return past_allowance(peer_.runtime().limits, "the results that this connection has not released",
                        "release some");
}

}  // namespace rpcgate::dialect::capnweb
