#include "gateway/upstream/instance.hpp"

#include <algorithm>

namespace rpcgate::gateway {
namespace {

constexpr unsigned kFailuresToSetAside = 3;
constexpr Duration kQuietBeforeProbe{3000};
/// A child with no probe is ready once it has lived this long.
constexpr Duration kLifeThatProves{1000};
/// A worker may take longer to start than its calls take, so a short `timeout` does not restart it.
constexpr Duration kLeastTimeToStart{10'000};
/// A short `timeout` is meant for calls, and may be less than a handshake takes.
constexpr Duration kLeastTimeToConnect{1000};
/// No service has this method, so calling it does nothing but draw a fault.
constexpr const char* kTrialMethod = "rpcgateProbe";

bool is_answer(const Outcome& outcome) {
  if (!outcome.fault) return true;
  const Code code = outcome.fault->code;
  return code != Code::upstream_timeout && code != Code::upstream_unavailable && code != Code::overloaded &&
         code != Code::bad_upstream_reply;
}

}  // namespace

Duration time_to_get_ready(const config::Upstream& config) {
  // Without a probe a child needs a second, however short the timeout is.
  return config.command && !config.probe ? std::max(config.timeout, 2 * kLifeThatProves) : config.timeout;
}

Limits Instance::connect_limits() const {
  Limits limits = setup_.environment.runtime.limits;
  limits.request_timeout =
      std::min(limits.request_timeout, std::max(setup_.config.timeout, kLeastTimeToConnect));
  return limits;
}

void Instance::connected() {
  connected_at_ = last_checked_ = now();
  aside_because_.clear();
  if (setup_.config.command) failures_ = 0;
  if (setup_.config.probe) return probe();
  supervisor_.came_up();
  setup_.on_change();
}

bool Instance::proven() const {
  return supervisor_.up() &&
         (setup_.config.probe || !setup_.config.command || now() - connected_at_ >= kLifeThatProves);
}

std::string Instance::trouble() const {
  if (set_aside()) return aside_because_;
  if (on_trial_ && supervisor_.up()) return "it has answered nothing since it was set aside";
  if (probing_ && !supervisor_.up() && setup_.config.probe)
    return concat("it has not answered its probe, '", *setup_.config.probe, "'");
  return supervisor_.cause();
}

void Instance::note_timeout(std::uint32_t round) {
  if (round == round_) note_failure("its calls keep timing out");
}

void Instance::note_failure(std::string_view pattern) {
  ++round_;
  if (++failures_ >= kFailuresToSetAside) put_aside(std::string(pattern));
}

void Instance::distrust() {
  failures_ = kFailuresToSetAside - 1;
  // With a probe, it does not come up before it has answered.
  on_trial_ = !setup_.config.probe;
  // This counts as news, so that the next check does not wait for a quiet spell.
  ++round_;
}

void Instance::pass_trial() {
  if (!on_trial_) return;
  failures_ = kFailuresToSetAside - 1;
  bring_back();
}

void Instance::put_aside(std::string cause) {
  // A caller's own instance holds that caller's state, and no other could take its calls.
  if (set_aside() || setup_.config.per_client || !supervisor_.up() || supervisor_.stopped()) return;
  aside_because_ = std::move(cause);
  setup_.environment.log(LogLevel::warning, setup_.name, "set aside: ", aside_because_);
  setup_.on_change();
}

void Instance::bring_back() {
  on_trial_ = false;
  aside_because_.clear();
  if (supervisor_.stopped()) return;
  setup_.environment.log(LogLevel::info, setup_.name, "answers again");
  setup_.on_change();
}

void Instance::check() {
  if (!supervisor_.up() || probing_ || setup_.config.per_client) return;
  const bool has_news = std::exchange(checked_round_, round_) != round_;
  const bool is_failing = failures_ > 0 || set_aside();
  // A worker that runs one call at a time could not answer a probe in the middle of a long call.
  if (!is_failing && (busy > 0 || has_news)) last_checked_ = now();
  if (!(is_failing && has_news) && now() - last_checked_ < kQuietBeforeProbe) return;
  last_checked_ = now();
  if (setup_.config.probe) return probe();
  on_trial_ && !set_aside() ? send_trial() : check_reachable();
}

void Instance::probe() {
  send_probe(*setup_.config.probe, [this, is_first = !supervisor_.up()](const Outcome& outcome) {
    is_first ? on_first_probe(outcome) : on_later_probe(outcome);
  });
}

// A load balancer sends no calls to a gateway that is not ready, so the gateway has to ask for itself.
void Instance::send_trial() {
  send_probe(kTrialMethod, [this](const Outcome& outcome) {
    if (is_answer(outcome)) pass_trial();
  });
}

void Instance::send_probe(const std::string& method, Promise::Waiter on_outcome) {
  probing_ = true;
  const Rc<Promise> result = make_promise(setup_.environment.runtime);
  result->set_timeout(setup_.config.timeout, [timeout = setup_.config.timeout]() -> FaultRef {
    return make_fault(Code::upstream_timeout, "no answer within ", format_duration(timeout));
  });
  result->then([self = Rc(this), on_outcome = std::move(on_outcome)](const Outcome& outcome) {
    self->probing_ = false;
    if (!self->supervisor_.stopped()) on_outcome(outcome);
  });
  call({.path = split_path(method)}, result, {});
}

void Instance::on_first_probe(const Outcome& outcome) {
  if (!supervisor_.connecting()) return;
  if (is_answer(outcome)) {
    failures_ = 0;
    supervisor_.came_up();
    return setup_.on_change();
  }
  if (outcome.fault->code == Code::upstream_timeout && now() - connected_at_ < kLeastTimeToStart)
    return probe();
  restart(probe_failure(outcome));
}

void Instance::on_later_probe(const Outcome& outcome) {
  if (!is_answer(outcome)) return put_aside(probe_failure(outcome));
  note_answer();
  checked_round_ = round_;
}

std::string Instance::probe_failure(const Outcome& outcome) const {
  return concat("its probe, '", *setup_.config.probe, "', failed: ", outcome.fault->message);
}

}  // namespace rpcgate::gateway
