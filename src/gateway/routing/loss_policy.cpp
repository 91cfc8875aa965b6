#include "gateway/routing/loss_policy.hpp"

namespace rpcgate::gateway {

LossPolicy::LossPolicy(Environment& environment, const config::Upstream& upstream, Rc<Caller> owner)
    : environment_(environment),
      name_(concat("upstream ", upstream.name)),
      rule_(upstream.on_loss),
      owner_(std::move(owner)) {}

void LossPolicy::watch(const Call& call, Promise& result) {
  if (call.notification || call.params.has(kLive)) note_state();
  if (has_state_ || rule_ != config::OnLoss::automatic) return;
  result.then([self = Rc(this)](const Outcome& outcome) {
    if (outcome.fault ? outcome.fault->code == Code::cancelled : outcome.value.has(kLive)) self->note_state();
  });
}

bool LossPolicy::closes() const {
  return owner_->is_connected() &&
         (rule_ == config::OnLoss::close || (rule_ == config::OnLoss::automatic && has_state_));
}

void LossPolicy::on_loss(std::string_view reason) {
  if (!owner_->is_connected()) return;
  const bool disconnects = closes();
  has_state_ = false;
  environment_.log(LogLevel::warning, name_, "the state of caller ", owner_->info().remote,
                   " was lost: ", reason,
                   disconnects ? "; disconnecting that caller" : "; that caller stays connected");
  if (!disconnects) return;
  // The calls that were pending fail first, so that each of them gets its own fault.
  environment_.loop.at_turn_end(
      [owner = owner_, cause = FaultRef(make_fault(Code::upstream_unavailable, name_,
                                                   " was lost: ", reason))] { owner->disconnect(cause); });
}

}  // namespace rpcgate::gateway
