#include <algorithm>

#include "core/ascii.hpp"
#include "gateway/routing/steps/steps.hpp"

namespace rpcgate::gateway::steps {

Step forward_headers(const Setup& setup) {
  std::vector<std::string> names = setup.route.upstream.forward_headers;
  // The trace context reaches `meta` by its own rules.
  std::erase_if(names, [](const std::string& name) { return name == "traceparent" || name == "tracestate"; });
  if (names.empty()) return {};
  return [names = std::move(names)](Request& request) {
    std::vector<Member> members = request.call.meta.members();
    // A proxy in front may vouch for these headers, so a caller's own `meta` must not stand in for them.
    std::erase_if(members, [&](const Member& member) {
      return std::ranges::count(names, to_lower(member.name.text())) != 0;
    });
    for (const auto& [name, value] : request.caller.headers(names))
      members.push_back({Value::string(name), Value::string(value)});
    request.call.meta = members.empty() ? Value() : Value::object(std::move(members));
  };
}

}  // namespace rpcgate::gateway::steps
