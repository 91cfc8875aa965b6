#include "gateway/routing/steps/steps.hpp"

namespace rpcgate::gateway::steps {

Step rewrite(const Setup& setup) {
  if (!setup.route.config.rewrite) return {};
  return [&route = setup.route.config](Request& request) {
    const std::string name = route.upstream_name(request.name);
    if (name.empty())
      refuse(Code::method_not_found, "no route for '", excerpt(request.name),
             "': nothing is left of its name");
    request.call.path = split_path(name);
    // A prefix can end inside a segment, so the rewrite can make a name that the caller did not send.
    refuse_blocked_segment(request.call.path);
  };
}

}  // namespace rpcgate::gateway::steps
