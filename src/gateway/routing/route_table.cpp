#include "gateway/routing/route_table.hpp"

#include "gateway/routing/steps/steps.hpp"

namespace rpcgate::gateway {

RouteTable::RouteTable(Environment& environment, std::shared_ptr<const config::Config> config,
                       const MakeDestination& make_destination)
    : config_(std::move(config)), catalogue_(config::catalogue_of(*config_)) {
  routes_.reserve(config_->routes.size());
  for (const config::Route& route : config_->routes) {
    routes_.push_back({.method = catalogue_.methods()[routes_.size()],
                       .config = route,
                       .upstream = config_->upstreams[route.upstream],
                       .stats = Rc(&environment.stats.route(route.match.spelling())),
                       .destination = make_destination(route)});
    has_public_route_ = has_public_route_ || route.access.kind == api::Access::Kind::everyone;
  }
  // A step may look at the other routes, so all of them are listed first.
  for (Route& route : routes_) route.steps = steps::compile({environment, *this, route});
}

const Route* RouteTable::find(std::string_view name) const {
  const std::optional<std::size_t> index = catalogue_.find(name);
  return index ? &routes_[*index] : nullptr;
}

std::optional<RouteTable::Way> RouteTable::way_to(std::string_view name, const Route& near) const {
  const auto spelled_like = [&](const Route& model) -> std::optional<Way> {
    if (&model.upstream != &near.upstream) return std::nullopt;
    std::optional<std::string> spelled = model.config.caller_name(name);
    const Route* route = spelled ? find(*spelled) : nullptr;
    if (!route || &route->upstream != &near.upstream || route->config.upstream_name(*spelled) != name)
      return std::nullopt;
    return Way{*route, std::move(*spelled)};
  };
  if (auto way = spelled_like(near)) return way;
  for (const Route& route : routes_) {
    if (auto way = spelled_like(route)) return way;
  }
  return std::nullopt;
}

}  // namespace rpcgate::gateway
