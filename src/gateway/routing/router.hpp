#pragma once

#include <memory>
#include <vector>

#include "gateway/routing/route_table.hpp"
#include "gateway/upstream/upstream.hpp"

namespace rpcgate::gateway {

class Session;

/// Sends each call to the upstream of its route, under that route's rules.
class Router {
 public:
  Router(Environment& environment, std::shared_ptr<const config::Config> config);

  void start();
  void stop(std::string_view reason);

  void dispatch(Session& caller, Call call, const Rc<Promise>& result);

  const config::Config& config() const { return *config_; }
  const std::vector<Rc<Upstream>>& upstreams() const { return upstreams_; }

 private:
  /// Finds the route and turns the call into the one that its upstream gets. Throws a Refusal.
  const config::Route& prepare(const Session& caller, Call& call) const;

  std::shared_ptr<const config::Config> config_;
  RouteTable table_;
  std::vector<Rc<Upstream>> upstreams_;
};

}  // namespace rpcgate::gateway
