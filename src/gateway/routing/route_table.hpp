#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "config/config.hpp"
#include "gateway/caller/access.hpp"
#include "gateway/environment.hpp"
#include "gateway/routing/request.hpp"

namespace rpcgate::gateway {

/// A route as one loop runs it: the steps that its keys ask for, and a destination.
struct Route {
  const api::Method& method;
  const config::Route& config;
  const config::Upstream& upstream;
  Rc<telemetry::RouteStats> stats;
  std::vector<Step> steps;
  Destination destination;

  bool asks() const { return method.access.kind == api::Access::Kind::ask; }
  /// Whether the request meets `access`, apart from the answer to an `ask`.
  bool admits(const Request& request) const {
    return meets(request.caller.principal(), method.access) ||
           (request.is_question && method.access.kind == api::Access::Kind::upstreams);
  }

  /// Throws a Refusal. Access comes first, so that no other rule tells of the method or counts the call.
  void run_steps(Request& request) const {
    if (!admits(request))
      throw Refusal(access_refusal(request.caller.principal(), method.access, request.name));
    for (const Step& step : steps) step(request);
  }
};

/// One config's routes on one loop. A reload replaces the whole table.
class RouteTable {
 public:
  using MakeDestination = Function<Destination(const config::Route&)>;

  /// A route, and the name that takes a call along it.
  struct Way {
    const Route& route;
    std::string name;
  };

  RouteTable(Environment& environment, std::shared_ptr<const config::Config> config,
             const MakeDestination& make_destination);
  RouteTable(const RouteTable&) = delete;

  const config::Config& config() const { return *config_; }
  const api::Catalogue& catalogue() const { return catalogue_; }
  const std::vector<Route>& routes() const { return routes_; }
  /// Whether some route has `access: public`.
  bool has_public_route() const { return has_public_route_; }

  /// Null if no route matches.
  const Route* find(std::string_view name) const;
  /// How a caller can reach what `near`'s upstream calls `name`. Of several ways, it gives the one whose name
  /// is spelled like those of `near`.
  std::optional<Way> way_to(std::string_view name, const Route& near) const;

 private:
  std::shared_ptr<const config::Config> config_;
  api::Catalogue catalogue_;
  std::vector<Route> routes_;
  bool has_public_route_ = false;
};

}  // namespace rpcgate::gateway
