#include "core/reserved_params.hpp"

#include "gateway/routing/steps/steps.hpp"

namespace rpcgate::gateway::steps {

Step reserved_params(const Setup& setup) {
  const Route& route = setup.route;
  const bool always = route.upstream.context || route.upstream.wire.dialect->reserves_underscore;
  return
      [&signature = route.method.signature, always, lists_context = gives_context(route)](Request& request) {
        Call& call = request.call;
        if (!takes_params(call.op)) return;
        if (always || request.caller.dialect().reserves_underscore) {
          call.params = without_reserved_params(call.params, signature, Reserved::underscore);
        } else if (lists_context) {
          call.params = without_reserved_params(call.params, signature, Reserved::context);
        }
      };
}

}  // namespace rpcgate::gateway::steps
