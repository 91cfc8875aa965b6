#include "gateway/lifecycle/serve.hpp"

#include <csignal>
#include <stdexcept>

#include "gateway/lifecycle/config_loader.hpp"
#include "gateway/lifecycle/deployer.hpp"
#include "gateway/lifecycle/loop_group.hpp"
#include "telemetry/logging.hpp"
#include "transport/net/port.hpp"
#include "transport/process.hpp"

namespace rpcgate::gateway {
namespace {

constexpr Duration kDrainCheckInterval{10};

/// The life of the process: its start, reloads and shutdown.
class Process {
 public:
  Process(config::Config config, ServeHooks hooks, telemetry::ProcessLog& log)
      : log_(log),
        hooks_(std::move(hooks)),
        plan_(make_plan(std::move(config), descriptor_limit_, {}, shared_, log)),
        loops_(plan_.config->threads, shared_, log),
        deployer_(loops_, plan_, log, [this](const Plan& fresh) { adopt(fresh); }),
        loader_(
            loops_.first(), [this] { return hooks_.reload(); },
            [this](std::optional<config::Config> loaded, std::string_view error) {
              on_loaded(std::move(loaded), error);
            }),
        drain_check_(loops_.first().timers()) {
    loops_.first().on_signal({SIGTERM, SIGINT}, [this](int) { drain_deadline_ ? hurry() : shut_down(); });
    loops_.first().on_signal({SIGHUP}, [this](int) { reload(); });
    loops_.first().on_signal({SIGUSR2}, [this](int) {
      if (!drain_deadline_) deployer_.renew_children();
    });
    loops_.start(plan_, [this] { shut_down(); });
    const std::vector<transport::Url> urls = announce_listeners(plan_, {});
    log_config_warnings();
    if (hooks_.on_listening) hooks_.on_listening(urls);
  }

  /// Returns the exit status.
  int run() {
    loops_.run();
    return shared_.stdio_failed ? 1 : 0;
  }

 private:
  TimePoint now() { return loops_.first().timers().now(); }

  std::vector<transport::Url> announce_listeners(const Plan& plan, const Plan& before) const {
    std::vector<transport::Url> urls;
    for (std::size_t index = 0; index < plan.bindings.size(); ++index) {
      if (!plan.bindings[index].options.port || before.has(plan.bindings[index])) continue;
      log_(LogLevel::info, "gateway", "listening on ", urls.emplace_back(plan.bound_url(index)).display());
    }
    return urls;
  }

  void log_config_warnings() const {
    for (const std::string& warning : plan_.config->warnings) log_(LogLevel::warning, "config", warning);
  }

  void reload() {
    if (drain_deadline_) return;
    if (!hooks_.reload) return log_(LogLevel::warning, "gateway", "there is no config file to reload");
    loader_.start();
  }

  void on_loaded(std::optional<config::Config> config, std::string_view error) {
    if (drain_deadline_) return;
    if (!config) return log_(LogLevel::error, "gateway", "reload failed, so the old config stays: ", error);
    deployer_.reload([&] {
      return make_plan(with_running_threads(std::move(*config)), descriptor_limit_, plan_, shared_, log_);
    });
  }

  void adopt(const Plan& fresh) {
    log_.configure(fresh.config->log);
    Plan before = std::exchange(plan_, fresh);
    log_config_warnings();
    for (std::size_t index = 0; index < before.bindings.size(); ++index) {
      const Plan::Binding& binding = before.bindings[index];
      if (!binding.options.port || plan_.has(binding)) continue;
      binding.options.port->close();
      log_(LogLevel::info, "gateway", "no longer listening on ", before.bound_url(index).display());
    }
    loops_.reconfigure(fresh, [this, fresh, before = std::move(before)]() mutable {
      announce_listeners(fresh, before);
      loader_.discard(std::move(before.config));
      log_(LogLevel::info, "gateway", "reloaded the config");
    });
  }

  config::Config with_running_threads(config::Config config) const {
    const std::size_t running = plan_.config->threads;
    if (std::exchange(config.threads, running) == running) return config;
    log_(LogLevel::warning, "gateway", "a change of `threads` needs a restart; it stays at ", running);
    for (config::Upstream& upstream : config.upstreams)
      upstream.instances = std::max(upstream.instances, running);
    return config;
  }

  // HTTP ports stay open meanwhile: a load balancer sends calls until it has seen /readyz fail.
  void shut_down() {
    if (drain_deadline_) return;
    log_(LogLevel::info, "gateway", "shutting down");
    deployer_.cancel();
    const Duration patience = plan_.config->limits.drain_timeout;
    drain_deadline_ = now() + patience;
    // Each call that is admitted gets a whole `drain_timeout`, so this bounds how late the exit can be.
    admission_end_ = now() + patience * 4 / 5;
    for (const Plan::Binding& binding : plan_.bindings) {
      if (binding.options.port && !binding.options.port->url().is_http()) binding.options.port->close();
    }
    check_drain();
  }

  void hurry() {
    hurried_ = true;
    if (finishing_) loops_.ask_all([](Gateway& gateway) { return gateway.hurry(), true; }, [](bool) {});
  }

  void check_drain() {
    // Every check drains again, to reach the connections that have come since the last one.
    const bool is_overdue = now() >= *drain_deadline_;
    const auto drain = [is_late = now() >= admission_end_, is_overdue](Gateway& gateway) {
      gateway.drain();
      if (is_late) gateway.stop_admitting();
      return is_overdue ? gateway.owes_time() : gateway.busy();
    };
    loops_.ask_all(drain, [this, is_overdue](bool busy) {
      // The loops must be idle after the ports have closed, since a connection can come while they are asked.
      if (hurried_ || (!busy && (!admitting_ || is_overdue))) return finish();
      if (!busy || now() >= admission_end_) close_ports();
      drain_check_.start(kDrainCheckInterval, [this] { check_drain(); });
    });
  }

  void close_ports() {
    if (!std::exchange(admitting_, false)) return;
    for (const Plan::Binding& binding : plan_.bindings) {
      if (binding.options.port) binding.options.port->close();
    }
  }

  void finish() {
    close_ports();
    const auto cut_off = [&log = log_](Gateway& gateway) {
      if (gateway.has_running_calls())
        log(LogLevel::warning, "gateway", "cutting off what is still running (limits.drain_timeout)");
      gateway.finish();
      return true;
    };
    loops_.ask_all(cut_off, [](bool) {});
    finishing_ = true;
    if (hurried_) hurry();
  }

  telemetry::ProcessLog& log_;
  ServeHooks hooks_;
  std::size_t descriptor_limit_ = transport::raise_descriptor_limit();
  SharedState shared_;
  Plan plan_;
  LoopGroup loops_;
  Deployer deployer_;
  ConfigLoader loader_;
  Timer drain_check_;
  std::optional<TimePoint> drain_deadline_;
  TimePoint admission_end_;
  bool admitting_ = true;
  bool hurried_ = false;
  bool finishing_ = false;
};

}  // namespace

int serve(config::Config config, ServeHooks hooks) {
  transport::prepare_process();
  const std::unique_ptr<telemetry::ProcessLog> log = telemetry::make_log(config.log);
  std::optional<Process> process;
  try {
    process.emplace(std::move(config), std::move(hooks), *log);
  } catch (const std::runtime_error& error) {
    (*log)(LogLevel::error, "gateway", error.what());
    return 1;
  }
  return process->run();
}

}  // namespace rpcgate::gateway
