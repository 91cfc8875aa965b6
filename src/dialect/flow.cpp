#include "dialect/flow.hpp"

#include <algorithm>

#include "dialect/registry.hpp"

namespace rpcgate::dialect {

Inflow::Inflow(PeerCore& peer, std::string key)
    : peer_(&peer),
      key_(std::move(key)),
      permit_(std::in_place, peer.budget()),
      position_(peer.registry().sources_.insert(peer.registry().sources_.end(), this)) {
  // An upstream's streams have many readers, and one that stalls must not end those of the others.
  if (peer.setup().role == Role::caller) count_toward(peer.registry().inflow_bytes_);
}

Inflow::~Inflow() { peer_->registry().sources_.erase(position_); }

Value Inflow::open_stream() {
  // Every request for items repeats the id, so a long one would multiply what the other side sent.
  constexpr std::size_t kLongestId = 4 * kKiB;
  if (key_.size() > kLongestId)
    refuse(Code::too_large, "a stream's id may have at most ", kLongestId, " bytes");
  if (!peer_->registry().inflows_.emplace(key_, Rc(this)).second)
    refuse(Code::invalid_params, "the stream id ", excerpt(key_), " is already in use");
  return Value(make_rc<Stream>(peer_->runtime(), Rc<Source>(this)));
}

void Inflow::end(FaultRef fault) {
  leave();
  finish(peer_->attribute(std::move(fault)).fault);
  peer_->report_if_idle();
}

void Inflow::on_cancel(const FaultRef& reason) {
  leave();
  send_cancel(reason);
  peer_->report_if_idle();
}

void Inflow::leave() {
  auto& inflows = peer_->registry().inflows_;
  const auto entry = inflows.find(key_);
  if (entry == inflows.end() || entry->second.get() != this) return;
  peer_->runtime().deferred.delete_later(std::move(entry->second));
  inflows.erase(entry);
  on_over();
}

Outflow::Outflow(PeerCore& peer, std::string key, Rc<Stream> stream)
    : Sink(std::move(stream)),
      peer_(&peer),
      key_(std::move(key)),
      permit_(std::in_place, peer.budget()),
      grace_(peer.runtime().timers) {}

void Outflow::enlist() {
  listed_ = !peer_->closed() && peer_->registry().outflows_.emplace(key_, Rc(this)).second;
}

void Outflow::drop(const FaultRef& reason) {
  leave();
  cancel(reason);
}

void Outflow::fail(const FaultRef& fault) {
  if (!listed_) return;
  cancel(fault);
  if (listed_) on_cut_off(fault);
}

void Outflow::wind_down() {
  constexpr Duration kHalfCloseGrace{500};
  if (!listed_ || outlives_input()) return;
  if (!has_credit() || peer_->closed()) return fail(peer_->input_ended());
  grace_.start(kHalfCloseGrace, [this] { fail(peer_->input_ended()); });
}

void Outflow::await_consumer() {
  if (peer_->setup().role == Role::upstream)
    grace_.start(peer_->runtime().limits.idle_timeout, [this] { leave(); });
}

void Outflow::leave() {
  if (!std::exchange(listed_, false)) return;
  peer_->runtime().deferred.delete_later(Rc(this));
  permit_.reset();
  peer_->registry().stalled_.erase(key_);
  peer_->registry().outflows_.erase(key_);
  on_over();
  peer_->report_if_idle();
}

std::size_t Outflow::budget() const {
  if (!listed_ || peer_->setup().role == Role::upstream) return Stream::kBudget;
  // Half is left for the streams that filled up while there were fewer, and for the items on their way.
  const std::size_t share = peer_->runtime().limits.send_buffer / 2 / peer_->registry().outflows_.size();
  return std::clamp(share, kKiB, Stream::kBudget);
}

bool Outflow::ready() const {
  if (!listed_ || peer_->closed() || !has_credit()) return false;
  if (!peer_->link()->congested()) return true;
  peer_->registry().stalled_.insert(key_);
  return false;
}

}  // namespace rpcgate::dialect
