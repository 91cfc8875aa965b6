#include "gateway/lifecycle/deployer.hpp"

#include <algorithm>
#include <mutex>

namespace rpcgate::gateway {
namespace {

constexpr Duration kDeployPollInterval{20};

/// `action` runs on every loop's thread.
template <class Action>
void tell_routers(LoopGroup& loops, Action action) {
  loops.ask_all(
      [action = std::move(action)](Gateway& gateway) {
        action(gateway.router());
        return true;
      },
      [](bool) {});
}

}  // namespace

Deployer::Deployer(LoopGroup& loops, const Plan& running, Log& log, Function<void(Plan)> adopt)
    : loops_(loops), running_(running), log_(log), adopt_(std::move(adopt)), poll_(loops.first().timers()) {}

void Deployer::renew_children() {
  const auto has_shared_children = [](const config::Upstream& upstream) {
    return upstream.command && !upstream.per_client;
  };
  if (std::ranges::none_of(wanted().upstreams, has_shared_children))
    return log_(LogLevel::warning, "gateway", "there is no shared child to deploy");
  log_(LogLevel::info, "gateway", "deploying every shared child");
  renews_children_ = true;
  begin();
}

void Deployer::reload(FunctionRef<Plan()> make_plan) {
  const bool supersedes = pending_.has_value();
  if (supersedes) log_(LogLevel::info, "gateway", "a newer config takes the place of the one being deployed");
  pending_.reset();
  try {
    pending_ = make_plan();
  } catch (const std::exception& error) {
    log_(LogLevel::error, "gateway", "reload failed, so the old config stays: ", error.what());
    if (!supersedes) return;
  }
  begin();
}

void Deployer::cancel() {
  ++serial_;
  poll_.stop();
  pending_.reset();
  renews_children_ = false;
  tell_routers(loops_, [](Router& router) { router.staging().discard_all(); });
}

void Deployer::begin() {
  ++serial_;
  poll_.stop();
  begun_ = loops_.first().timers().now();
  tell_routers(loops_, [config = (pending_ ? *pending_ : running_).config, renews = renews_children_](
                           Router& router) { router.staging().begin(*config, renews); });
  poll();
}

void Deployer::poll() {
  struct Report {
    std::mutex mutex;
    Staging::Troubles troubles;
  };
  const auto report = std::make_shared<Report>();
  const auto add_to_report = [report](Gateway& gateway) {
    const std::lock_guard lock(report->mutex);
    for (const auto& [name, trouble] : gateway.router().staging().troubles()) {
      if (std::string& known = report->troubles[name]; known.empty()) known = trouble;
    }
    return true;
  };
  loops_.ask_all(add_to_report, [this, report, serial = serial_](bool) {
    if (serial == serial_) judge(report->troubles);
  });
}

void Deployer::judge(const Staging::Troubles& troubles) {
  bool waits = false;
  for (const auto& [name, trouble] : troubles) {
    const Duration patience =
        time_to_get_ready(*std::ranges::find(wanted().upstreams, name, &config::Upstream::name));
    if (trouble.empty()) {
      if (pending_) continue;
      loops_.ask_all([name = name](Gateway& gateway) { return gateway.router().staging().promote(name); },
                     [this, name = name](bool done) {
                       if (done) log_(LogLevel::info, concat("upstream ", name), "deployed");
                     });
    } else if (loops_.first().timers().now() < begun_ + patience) {
      waits = true;
    } else {
      const std::string why = concat("not ready within ", format_duration(patience), ": ", trouble);
      fail(name, why);
      if (!pending_) continue;
      log_(LogLevel::error, "gateway", "reload failed, so the old config stays: upstream ", name, " was ",
           why);
      return cancel();
    }
  }
  if (waits) return poll_.start(kDeployPollInterval, [this] { poll(); });
  renews_children_ = false;
  if (std::optional<Plan> plan = std::exchange(pending_, {})) adopt_(std::move(*plan));
}

void Deployer::fail(const std::string& name, const std::string& why) {
  loops_.ask_all([name](Gateway& gateway) { return gateway.router().staging().reject(name); }, [](bool) {});
  log_(LogLevel::error, concat("upstream ", name), "deploy failed, so the old instances stay; the new were ",
       why);
}

}  // namespace rpcgate::gateway
