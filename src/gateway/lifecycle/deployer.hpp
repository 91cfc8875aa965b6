#pragma once

#include <memory>
#include <optional>

#include "gateway/lifecycle/loop_group.hpp"

namespace rpcgate::gateway {

/// Runs one deploy at a time over all loops, from the first. An upstream is switched only once its successor
/// is ready on every loop. A reload is all or nothing, since its routes were checked against its upstreams.
class Deployer {
 public:
  /// `adopt` puts a reload's plan in force, and so changes `running`.
  Deployer(LoopGroup& loops, const Plan& running, Log& log, Function<void(Plan)> adopt);

  /// Replaces every shared child. A deploy that is under way starts afresh, with the config that it had.
  void renew_children();
  /// Takes the place of a reload that is under way. `make_plan` may throw, and is called once that reload has
  /// let go of its ports.
  void reload(FunctionRef<Plan()> make_plan);
  /// Gives up what is under way.
  void cancel();

 private:
  void begin();
  void poll();
  void judge(const Staging::Troubles& troubles);
  void fail(const std::string& name, const std::string& why);
  const config::Config& wanted() const { return *(pending_ ? *pending_ : running_).config; }

  LoopGroup& loops_;
  const Plan& running_;
  Log& log_;
  Function<void(Plan)> adopt_;
  std::optional<Plan> pending_;
  bool renews_children_ = false;
  /// Tells a poll's answer from one for an earlier deploy.
  std::size_t serial_ = 0;
  TimePoint begun_;
  Timer poll_;
};

}  // namespace rpcgate::gateway
