#include "gateway/routing/staging.hpp"

#include <set>

namespace rpcgate::gateway {

void Staging::add(Rc<Upstream> upstream, bool awaited) {
  Candidate& candidate = candidates_[upstream->config().name];
  candidate = {std::move(upstream), awaited};
}

Rc<Upstream> Staging::take(const std::string& name) {
  const auto taken = candidates_.extract(name);
  return taken ? taken.mapped().upstream : nullptr;
}

void Staging::discard_all() {
  for (const auto& [name, candidate] : std::exchange(candidates_, {}))
    candidate.upstream->stop("its deploy was given up");
}

Staging::Troubles Staging::troubles() const {
  Troubles troubles;
  for (const auto& [name, candidate] : candidates_) {
    if (candidate.awaited) troubles[name] = candidate.upstream->deploy_trouble();
  }
  return troubles;
}

std::vector<std::size_t> predecessors_of(std::size_t fresh, const config::Config& wanted,
                                         const config::Config& running) {
  std::set<std::string> matches;
  for (const config::Route& route : wanted.routes) {
    if (route.upstream == fresh) matches.insert(route.match.spelling());
  }
  std::set<std::size_t> found;
  for (const config::Route& route : running.routes) {
    if (matches.contains(route.match.spelling())) found.insert(route.upstream);
  }
  for (std::size_t index = 0; index < running.upstreams.size(); ++index) {
    if (running.upstreams[index].name == wanted.upstreams[fresh].name) found.insert(index);
  }
  return {found.begin(), found.end()};
}

}  // namespace rpcgate::gateway
