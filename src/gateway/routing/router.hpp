#pragma once

#include <memory>
#include <vector>

#include "gateway/routing/private_upstreams.hpp"
#include "gateway/routing/route_table.hpp"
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
  void reconfigure(std::shared_ptr<const config::Config> config);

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
  const Route* find(const Path& path, const std::string& name) const;

  Environment& environment_;
  std::unique_ptr<RouteTable> table_;
  telemetry::RouteStats& unrouted_;
  std::vector<Rc<Upstream>> upstreams_;
  std::vector<Rc<Upstream>> retiring_;
  PrivateUpstreams private_upstreams_;
  FaultRef stopped_;
};

}  // namespace rpcgate::gateway
