#include "gateway/routing/steps/steps.hpp"

namespace rpcgate::gateway::steps {

Step rate_limit(const Setup& setup) {
  std::shared_ptr<RateLimiter> limiter = setup.environment.shared.rate_limiters.of(setup.route.config);
  if (!limiter) return {};
  return [limiter = std::move(limiter), &timers = setup.environment.runtime.timers](Request& request) {
    const std::string& identity = request.caller.principal().identity;
    const auto wait = std::chrono::ceil<std::chrono::seconds>(limiter->admit(
        identity.empty() ? std::string(request.caller.info().address()) : identity, timers.now()));
    if (wait.count() == 0) return;
    const api::RateLimit& limit = limiter->limit();
    Fault fault =
        make_fault(Code::overloaded, "the route for '", excerpt(request.name), "' allows ", limit.calls,
                   " calls in ", format_duration(limit.period), " (rate_limit); try again later");
    fault.retry_after = static_cast<std::uint32_t>(wait.count());
    throw Refusal(std::move(fault));
  };
}

}  // namespace rpcgate::gateway::steps
