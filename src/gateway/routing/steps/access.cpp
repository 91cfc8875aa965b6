#include "gateway/caller/access.hpp"

#include "gateway/routing/steps/steps.hpp"

namespace rpcgate::gateway::steps {

bool admits_at_once(const Route& other, const Request& request) {
  return !other.asks() && other.admits(request);
}

void check_access_of(const Route& other, const Request& request) {
  if (!admits_at_once(other, request))
    throw Refusal(access_refusal(request.caller.principal(), other.method.access, request.name));
}

}  // namespace rpcgate::gateway::steps
