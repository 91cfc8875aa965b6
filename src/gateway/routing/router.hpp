#pragma once

#include <memory>
#include <vector>

#include "gateway/routing/drop_log.hpp"
#include "gateway/routing/private_upstreams.hpp"
#include "gateway/routing/route_table.hpp"
#include "gateway/routing/staging.hpp"
#include "gateway/upstream/upstream.hpp"

namespace rpcgate::gateway {

/// Sends each call to the upstream of its route, under that route's rules.
class Router {
 public:
  Router(Environment& environment, std::shared_ptr<const config::Config> config);
  ~Router();

  void start();
  void stop(std::string_view reason);
  /// Takes new routes. Upstreams whose config is unchanged keep running; the others are drained and replaced.
  /// What stage() has started for this config takes over.
  void reconfigure(std::shared_ptr<const config::Config> config);

  /// Begins a deploy, in place of any other: starts the upstreams that `wanted` adds or changes. With
  /// `renews_children` it starts all that have shared children.
  void stage(const config::Config& wanted, bool renews_children);
  Staging& staging() { return staging_; }
  /// Puts a staged upstream in the place of the running one. This and reject() tell whether it was staged.
  bool promote(const std::string& name);
  /// Stops a staged upstream, and counts its deploy as failed.
  bool reject(const std::string& name);
  /// Lets go of removed upstreams that have stopped, and of the metrics of all that was removed.
  void forget_removed();

  /// A caller has come on a lasting connection, and gets its copies of the `eager` upstreams.
  void welcome(Caller& caller);
  void dispatch(Caller& caller, Call call, const Rc<Promise>& result);
  /// Null unless a route matches and the caller may call it. Valid until the next reconfigure().
  const Signature* signature_of(const Caller& caller, const Path& path) const;

  /// Counts the call under its route, or under none, when it ends; and logs it if `log.calls` is on.
  void observe(const Request& request, const Route* route);

  /// Both are valid until the next reconfigure().
  const RouteTable& table() const { return *table_; }
  const config::Config& config() const { return table_->config(); }
  /// In the config's order.
  const std::vector<Rc<Upstream>>& upstreams() const { return upstreams_; }

 private:
  Rc<Upstream> make_upstream(const config::Upstream& config);
  void compile_routes(std::shared_ptr<const config::Config> config);
  Destination to_upstream(const config::Route& route);
  void retire(Rc<Upstream> upstream, std::string_view reason);
  void count_deploy(const std::string& name, Counter telemetry::UpstreamStats::*counter);
  const Route* find(const Path& path, const std::string& name) const;

  Environment& environment_;
  DropLog drop_log_{environment_};
  std::unique_ptr<RouteTable> table_;
  Rc<telemetry::RouteStats> unrouted_;
  std::vector<Rc<Upstream>> upstreams_;
  std::vector<Rc<Upstream>> retiring_;
  Staging staging_;
  PrivateUpstreams private_upstreams_;
  FaultRef stopped_;
};

}  // namespace rpcgate::gateway
