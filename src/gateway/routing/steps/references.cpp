#include "gateway/routing/routed_reference.hpp"
#include "gateway/routing/steps/steps.hpp"

namespace rpcgate::gateway::steps {

Step references(const Setup& setup) {
  const Route& route = setup.route;
  if (!route.upstream.wire.dialect->has_references || !route.method.allows(Op::get)) return {};
  return [&route](Request& request) {
    if (request.call.op == Op::get) route_references(request, route, request.name);
  };
}

}  // namespace rpcgate::gateway::steps
