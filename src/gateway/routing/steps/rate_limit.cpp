#include "gateway/routing/steps/steps.hpp"

namespace rpcgate::gateway::steps {

Step rate_limit(const Setup& setup) {
  std::shared_ptr<RateLimiter> limiter = setup.environment.shared.rate_limiters.of(setup.route.config);
  if (!limiter) return {};
  return [limiter = std::move(limiter), &timers = setup.environment.runtime.timers](Request& request) {
    const std::string& identity = request.caller.principal().identity;
    if (limiter->admit(identity.empty() ? std::string(request.caller.info().address()) : identity,
                       timers.now()))
      return;
    const api::RateLimit& limit = limiter->limit();
    refuse(Code::overloaded, "the route for '", excerpt(request.name), "' allows ", limit.calls, " calls in ",
           format_duration(limit.period), " (rate_limit); try again later");
  };
}

}  // namespace rpcgate::gateway::steps
