#pragma once

#include <memory>
#include <vector>

#include "gateway/routing/private_upstreams.hpp"
#include "gateway/routing/route_table.hpp"
#include "gateway/upstream/upstream.hpp"

namespace rpcgate::gateway {

class Session;

/// Sends each call to the upstream of its route, under that route's rules.
class Router {
 public:
  Router(Environment& environment, std::shared_ptr<const config::Config> config);
  ~Router();

  void start();
  void stop(std::string_view reason);
  /// Takes new routes. Upstreams whose config is unchanged keep running; the others are drained and replaced.
  void reconfigure(std::shared_ptr<const config::Config> config);

  void dispatch(Session& caller, Call call, const Rc<Promise>& result);
  /// Null if no route matches. Valid until the next reconfigure().
  const Signature* signature_of(const Path& path) const;

  const config::Config& config() const { return *config_; }
  /// In the config's order.
  const std::vector<Rc<Upstream>>& upstreams() const { return upstreams_; }

 private:
  /// A route, and what it works with on this loop.
  struct Binding {
    const config::Route& route;
    Signature signature;
    RouteStats& stats;
    std::shared_ptr<RateLimiter> limiter;
  };

  Rc<Upstream> make_upstream(const config::Upstream& config);
  void bind_routes();
  void retire(Rc<Upstream> upstream, std::string_view reason);

  const Binding* find(const Path& path, const std::string& method) const;
  void observe(const Session& caller, const std::string& method, const Binding* binding,
               const Rc<Promise>& result);
  /// Each throws a Refusal.
  void admit(const Session& caller, const Call& call, const std::string& method,
             const Binding& binding) const;
  void prepare_params(Session& caller, Call& call, const config::Route& route) const;

  Environment& environment_;
  std::shared_ptr<const config::Config> config_;
  RouteTable table_;
  std::vector<Binding> bindings_;
  RouteStats& unrouted_;
  std::vector<Rc<Upstream>> upstreams_;
  std::vector<Rc<Upstream>> retiring_;
  PrivateUpstreams private_upstreams_;
  FaultRef stopped_;
};

}  // namespace rpcgate::gateway
