#include "gateway/routing/steps/steps.hpp"

namespace rpcgate::gateway::steps {

Step property_methods(const Setup& setup) {
  const config::Wire& wire = setup.route.upstream.wire;
  if (!wire.dialect->property_access || !setup.route.config.upstream_pattern().is_prefix) return {};
  return [setup, &wire](Request& request) {
    std::optional<Call> access = wire.dialect->property_access(request.call, wire.options);
    if (!access) return;
    // Where the property has no route, the operator has routed its method by name.
    std::optional<RouteTable::Way> way = setup.table.way_to(join_path(access->path), setup.route);
    if (!way) return;
    Request as_property{request.router, request.caller, std::move(way->name), std::move(*access),
                        request.result};
    if (&way->route != &setup.route) check_access_of(way->route, request);
    apply_rule_of(way->route, ops, setup, as_property);
    if (&way->route == &setup.route) return;
    apply_rule_of(way->route, rate_limit, setup, as_property);
    apply_rule_of(way->route, schema, setup, as_property);
  };
}

}  // namespace rpcgate::gateway::steps
