#include "gateway/gateway.hpp"

#include "transport/port.hpp"

namespace rpcgate::gateway {
namespace {

constexpr std::string_view kShuttingDown = "the gateway is shutting down";
constexpr Duration kDrainCheckInterval{10};
/// Long enough for last answers to be written, and for a child that ignores SIGTERM to be killed.
constexpr Duration kExitPatience{5000};

}  // namespace

Gateway::Gateway(Environment& environment, const std::shared_ptr<const config::Config>& config)
    : environment_(environment),
      router_(environment, config),
      callers_(environment),
      drain_check_(environment.runtime.timers) {
  const Services services{environment_, router_, callers_};
  // Ports first: if one is taken, no process has been started.
  for (const config::Listener& listener : config->listeners) {
    if (!listener.url) continue;
    const auto port = std::make_shared<transport::Port>(*listener.url);
    bound_urls_.push_back(port->url());
    listeners_.push_back(make_http_listener(
        services, listener, {port, {}, config->limits, &environment.commons.connections, &environment.log}));
  }
  router_.start();
  for (const config::Listener& listener : config->listeners) {
    if (listener.command) listeners_.push_back(make_child_listener(services, listener));
  }
}

Gateway::~Gateway() { router_.stop(kShuttingDown); }

void Gateway::shut_down() {
  const bool again = drain_deadline_.has_value();
  drain_deadline_ =
      environment_.runtime.timers.now() + (again ? Duration() : environment_.runtime.limits.drain_timeout);
  if (again) return;
  environment_.log(LogLevel::info, "gateway", "shutting down");
  for (const auto& listener : listeners_) listener->drain();
  callers_.close_idle(kShuttingDown);
  finish_when_drained();
}

void Gateway::finish_when_drained() {
  drain_check_.start(kDrainCheckInterval, [this] {
    const Gauges& gauges = environment_.runtime.gauges;
    const std::int64_t running = gauges.calls_pending.value() + gauges.streams_open.value();
    if (running > 0 && environment_.runtime.timers.now() < *drain_deadline_) return finish_when_drained();
    if (running > 0)
      environment_.log(LogLevel::warning, "gateway",
                       "cutting off what is still running (limits.drain_timeout)");
    finish();
  });
}

void Gateway::finish() {
  // Upstreams go first, so that each caller still gets a fault for what was cut off.
  router_.stop(kShuttingDown);
  environment_.loop.at_turn_end([this] {
    listeners_.clear();
    callers_.close_all(kShuttingDown);
    environment_.loop.stop_when_settled(kExitPatience);
  });
}

}  // namespace rpcgate::gateway
