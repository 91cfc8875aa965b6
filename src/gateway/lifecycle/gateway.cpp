#include "gateway/lifecycle/gateway.hpp"

#include <algorithm>

#include "transport/channel_server.hpp"
#include "transport/process.hpp"

namespace rpcgate::gateway {
namespace {

constexpr std::string_view kShuttingDown = "the gateway is shutting down";
constexpr std::string_view kListenerRemoved = "its listener was removed";
constexpr Duration kMemoryReturnInterval{2000};
constexpr Duration kRemovalCheckInterval{20};
/// Long enough for last answers to be written, and for a child that ignores SIGTERM to be killed.
constexpr Duration kExitPatience{5000};

}  // namespace

Gateway::Gateway(Environment& environment, const Plan& plan, Task on_input_end)
    : environment_(environment),
      on_input_end_(std::move(on_input_end)),
      router_(environment, plan.config),
      memory_return_(environment.runtime.timers) {
  router_.start();
  update_listeners(plan);
  return_memory_regularly();
}

Gateway::~Gateway() { router_.stop(kShuttingDown); }

void Gateway::reconfigure(const Plan& plan) {
  router_.reconfigure(plan.config);
  for (auto open = listeners_.begin(); open != listeners_.end(); ++open) {
    if (plan.has({open->id}) || open->removal.running()) continue;
    open->listener->drain();
    remove_when_drained(open, environment_.runtime.timers.now() + plan.config->limits.drain_timeout);
  }
  for (const OpenListener& open : listeners_) {
    if (!open.removal.running()) open.callers.welcome_to(router_);
  }
  update_listeners(plan);
}

void Gateway::return_memory_regularly() {
  memory_return_.start(kMemoryReturnInterval, [this] {
    router_.forget_removed();
    transport::return_free_memory();
    return_memory_regularly();
  });
}

void Gateway::update_listeners(const Plan& plan) {
  for (std::size_t index = 0; index < plan.bindings.size(); ++index) {
    const config::Listener& config = plan.config->listeners[index];
    const auto& [id, options] = plan.bindings[index];
    if (const auto kept = std::ranges::find(listeners_, id, &OpenListener::id); kept != listeners_.end()) {
      kept->listener->reconfigure(config, options);
      continue;
    }
    const bool is_on_every_loop = config.url && transport::is_shared_by_loops(config.url->scheme);
    if (!is_on_every_loop && environment_.loop_index != 0) continue;

    // The entry joins the list only once it has its listener, since making that may throw.
    OpenListeners fresh;
    OpenListener& open = fresh.emplace_back(environment_, id);
    const Services services{environment_, router_, open.callers};
    if (!config.url) {
      open.listener = make_child_listener(services, config);
    } else if (config.url->is_http()) {
      open.listener = make_http_listener(services, config, options);
    } else {
      open.listener = make_channel_listener(services, config, options, [this] { on_input_end_(); });
    }
    listeners_.splice(listeners_.end(), fresh);
  }
}

void Gateway::remove_when_drained(OpenListeners::iterator open, TimePoint deadline) {
  open->callers.close_idle(kListenerRemoved);
  open->removal.start(kRemovalCheckInterval, [this, open, deadline] {
    const bool in_use = open->listener->busy() || !open->callers.empty();
    if (in_use && environment_.runtime.timers.now() < deadline) return remove_when_drained(open, deadline);
    open->callers.close_all(kListenerRemoved);
    listeners_.erase(open);
  });
}

void Gateway::drain() {
  for (OpenListener& open : listeners_) {
    open.listener->drain();
    open.callers.close_idle(kShuttingDown);
  }
}

void Gateway::stop_admitting() {
  for (OpenListener& open : listeners_) open.listener->stop_admitting();
}

bool Gateway::busy() const {
  return has_running_calls() || environment_.loop.is_flushing() ||
         std::ranges::any_of(listeners_, [](const OpenListener& open) {
           return open.listener->busy() || open.callers.has_unread_output();
         });
}

bool Gateway::owes_time() const {
  return std::ranges::any_of(listeners_, [](const OpenListener& open) { return open.listener->owes_time(); });
}

bool Gateway::has_running_calls() const {
  const Gauges& gauges = environment_.runtime.gauges;
  return gauges.calls_pending.value() + gauges.streams_open.value() > 0;
}

void Gateway::finish() {
  // Upstreams go first, so that each caller still gets a fault for what was cut off.
  router_.stop(kShuttingDown);
  environment_.loop.at_turn_end([this] {
    listeners_.clear();
    environment_.loop.stop_when_settled(kExitPatience + transport::longest_child_grace(environment_.loop));
  });
}

void Gateway::hurry() {
  // This follows what finish() has left for the end of the turn.
  environment_.loop.at_turn_end([&loop = environment_.loop] { transport::hurry_children(loop); });
}

}  // namespace rpcgate::gateway
