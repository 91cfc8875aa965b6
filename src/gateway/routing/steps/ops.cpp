#include "gateway/routing/steps/steps.hpp"

namespace rpcgate::gateway::steps {

Step ops(const Setup& setup) {
  return [&method = setup.route.method](Request& request) {
    if (method.allows(request.call.op)) return;
    refuse(Code::forbidden, "the route for '",
           excerpt(method.match.is_prefix ? request.name : method.match.text), "' does not allow ",
           name_of(request.call.op), "; list it in the route's `ops`");
  };
}

}  // namespace rpcgate::gateway::steps
