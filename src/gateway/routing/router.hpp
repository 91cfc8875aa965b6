#pragma once

#include <memory>
#include <vector>

#include "gateway/routing/drop_log.hpp"
#include "gateway/routing/gate.hpp"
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
  /// What has been staged for this config takes over.
  void reconfigure(std::shared_ptr<const config::Config> config);

  Staging& staging() { return staging_; }
  /// The upstream is not started yet.
  Rc<Upstream> make_upstream(const config::Upstream& config);
  /// Puts it in the place of the running upstream of its name, which is drained.
  void replace(Rc<Upstream> fresh);
  bool stopped() const { return static_cast<bool>(stopped_); }
  /// Lets go of removed upstreams that have stopped, and of the metrics of all that was removed.
  void forget_removed();

  /// Gives a caller on a lasting connection its copies of the `eager` upstreams, where it has none yet.
  void welcome(Caller& caller);
  void dispatch(Caller& caller, Call call, const Rc<Promise>& result);
  /// Null unless a route matches and the caller may call it. Valid until the next reconfigure().
  const Signature* signature_of(const Caller& caller, const Path& path) const;

  /// Runs the route's steps, which may throw a Refusal. For a route that asks, it then puts the question and
  /// gives the promise of the answer, for which the request must wait at the gate. Otherwise it gives null.
  Rc<Promise> apply_rules(const Route& route, Request& request);
  Gate& gate() { return *gate_; }

  /// Counts the call under its route, or under none, when it ends; and logs it if `log.calls` is on.
  void observe(const Request& request, const Route* route);

  /// Logs the cause of a fault that is on its way to a caller, and gives what that caller is to see.
  FaultRef disclose(const Caller& caller, const FaultRef& fault, bool masks);

  /// Both are valid until the next reconfigure().
  const RouteTable& table() const { return *table_; }
  const config::Config& config() const { return table_->config(); }
  /// In the config's order.
  const std::vector<Rc<Upstream>>& upstreams() const { return upstreams_; }

 private:
  void compile_routes(std::shared_ptr<const config::Config> config);
  Destination to_upstream(const config::Route& route);
  void send(Request& request, const Rc<Upstream>& configured, Duration timeout, bool idempotent);
  /// As to_upstream(), but it outlasts a reload.
  Destination to_upstream_later(const Route& route);
  /// Throws a Refusal.
  void follow(const Route& route, Request& request);
  Rc<Promise> ask(Caller& caller, const api::Method& guarded, const Call& call);
  void retire(Rc<Upstream> upstream, std::string_view reason);
  const Route* find(const Path& path, const std::string& name) const;

  Environment& environment_;
  DropLog drop_log_{environment_};
  std::unique_ptr<RouteTable> table_;
  Rc<telemetry::RouteStats> unrouted_;
  std::vector<Rc<Upstream>> upstreams_;
  std::vector<Rc<Upstream>> retiring_;
  Staging staging_{environment_, *this};
  PrivateUpstreams private_upstreams_;
  Rc<Gate> gate_ = make_rc<Gate>(environment_);
  FaultRef stopped_;
};

}  // namespace rpcgate::gateway
