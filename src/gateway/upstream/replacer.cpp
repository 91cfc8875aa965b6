#include "gateway/upstream/replacer.hpp"

#include <algorithm>
#include <limits>

#include "gateway/upstream/drain.hpp"

namespace rpcgate::gateway {
namespace {

constexpr Duration kHealthInterval{500};
constexpr Duration kReplacementInterval{20};
/// How long a server is left alone once it is set aside, and the pause after a replacement that failed.
constexpr Duration kRest{10'000};

}  // namespace

Replacer::Replacer(Environment& environment, const config::Upstream& config, telemetry::UpstreamStats& stats,
                   std::vector<Rc<Instance>>& instances,
                   Function<Rc<Instance>(const Instance&)> make_successor, Task on_change)
    : environment_(environment),
      config_(config),
      stats_(stats),
      instances_(instances),
      make_successor_(std::move(make_successor)),
      on_change_(std::move(on_change)),
      tick_(environment.runtime.timers) {}

void Replacer::start() {
  if (config_.per_client && !config_.max_memory) return;
  places_.resize(instances_.size());
  tick_.start(kHealthInterval, [this] { tick(); });
}

void Replacer::wind_down() {
  for (const Place& place : std::exchange(places_, {})) {
    if (place.successor) place.successor->stop("it is no longer needed");
  }
}

void Replacer::stop(std::string_view reason) {
  tick_.stop();
  wind_down();
  for (const Leaving& old : std::exchange(leaving_, {})) old.instance->stop(reason);
}

bool Replacer::worth_waiting_for() const {
  return config_.command && std::ranges::any_of(places_, [](const Place& place) {
           return place.successor && place.successor->supervisor().cause().empty();
         });
}

void Replacer::tick() {
  const bool is_check_due = now() >= next_check_;
  if (is_check_due) next_check_ = now() + kHealthInterval;
  for (std::size_t i = 0; i < places_.size(); ++i) {
    if (places_[i].successor) {
      follow_successor(instances_[i], places_[i]);
    } else if (is_check_due) {
      check(*Rc(instances_[i]), places_[i]);
    }
  }
  stop_drained();
  if (places_.empty() && !draining()) return;
  const bool is_replacing = draining() || std::ranges::any_of(places_, [](const Place& place) {
                              return static_cast<bool>(place.successor);
                            });
  tick_.start(is_replacing ? kReplacementInterval : kHealthInterval, [this] { tick(); });
}

void Replacer::check(Instance& instance, Place& place) {
  instance.check();
  std::string cause = instance.set_aside() ? instance.trouble() : excess_of(instance);
  if (cause.empty() || !instance.supervisor().up()) return place.due.reset();
  if (config_.per_client) {
    // The caller's state goes with its child, so this is a loss like any other. Running calls may finish.
    if (!place.due) place.due = now() + environment_.runtime.limits.drain_timeout;
    if (instance.busy > 0 && now() < *place.due) return;
    place.due.reset();
    // Closing the link may stop the upstream, which must not happen in the middle of a tick.
    return environment_.loop.at_turn_end([lost = Rc(&instance), cause] { lost->restart(cause); });
  }
  if (!place.due) place.due = config_.command ? now() : now() + kRest;
  if (now() < *place.due) return;

  environment_.log(LogLevel::warning, instance.name(), "replacing it: ", cause);
  place.cause = std::move(cause);
  place.due = now() + time_to_get_ready(config_);
  if (config_.command)
    place.ticket = environment_.shared.children.take(std::numeric_limits<std::size_t>::max());
  place.successor = make_successor_(instance);
  // A new connection leads to the same server, which has yet to show that it is better.
  if (!config_.command) place.successor->distrust();
  place.successor->supervisor().start();
}

void Replacer::follow_successor(Rc<Instance>& instance, Place& place) {
  if (!instance->set_aside() && excess_of(*instance).empty()) return give_up(place, {});
  const bool is_proven = place.successor->proven();
  if (!is_proven && now() < *place.due) return;
  if (const std::string trouble = is_proven ? excess_of(*place.successor) : place.successor->trouble();
      !is_proven || !trouble.empty()) {
    environment_.log(LogLevel::error, instance->name(), "its successor is not ready, so it stays: ",
                     trouble.empty() ? "it is still starting" : trouble);
    stats_.deploy_failures.add(1);
    return give_up(place, now() + kRest);
  }
  environment_.log(LogLevel::info, instance->name(),
                   place.successor->trusted() ? "replaced" : "replaced, and not ready until it answers");
  stats_.restarts.add(1);
  instance->supervisor().stop();
  leaving_.push_back({std::exchange(instance, std::move(place.successor)), std::move(place.ticket),
                      concat("it was replaced, because ", place.cause),
                      now() + environment_.runtime.limits.drain_timeout});
  place = {};
  on_change_();
}

void Replacer::give_up(Place& place, std::optional<TimePoint> next_try) {
  const Rc<Instance> successor = std::move(place.successor);
  place = {.due = next_try};
  successor->stop("it is no longer needed");
  on_change_();
}

void Replacer::stop_drained() {
  std::list<Leaving> drained;
  for (auto next = leaving_.begin(); next != leaving_.end();) {
    const auto old = next++;
    const Instance& instance = *old->instance;
    const OpenWork work{instance.busy > 0, instance.has_streams(), instance.has_references()};
    if (work.may_stop(now() - old->deadline, config_.timeout)) drained.splice(drained.end(), leaving_, old);
  }
  for (const Leaving& old : drained) old.instance->stop(old.reason);
}

std::string Replacer::excess_of(const Instance& instance) const {
  const std::size_t size = config_.max_memory ? instance.resident_size() : 0;
  if (size <= config_.max_memory.value_or(0)) return {};
  return concat("it holds ", size / kMiB, " MiB, more than its max_memory (",
                format_size(*config_.max_memory), ')');
}

}  // namespace rpcgate::gateway
