#include "gateway/routing/staging.hpp"

#include <algorithm>
#include <set>

#include "gateway/routing/router.hpp"

namespace rpcgate::gateway {
namespace {

/// The running upstreams whose work `fresh` takes over: the one of its name, and those that serve its routes.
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

/// A per-client upstream has no child until a caller comes, so one shared child is tried in its place.
config::Upstream trial_of(config::Upstream config) {
  config.per_client = false;
  config.eager = false;
  config.instances = 1;
  return config;
}

}  // namespace

void Staging::begin(const config::Config& wanted, bool renews_children) {
  discard_all();
  if (router_.stopped()) return;
  const std::vector<Rc<Upstream>>& running = router_.upstreams();
  for (std::size_t index = 0; index < wanted.upstreams.size(); ++index) {
    const config::Upstream& fresh = wanted.upstreams[index];
    const bool is_running =
        std::ranges::any_of(running, [&](const Rc<Upstream>& old) { return old->config() == fresh; });
    const bool is_renewed = renews_children && fresh.command && !fresh.per_client;
    if (is_running && !is_renewed) continue;
    // A server that is down already must not hold up a reload, since waiting would protect nothing.
    const bool awaited =
        std::ranges::any_of(predecessors_of(index, wanted, router_.config()),
                            [&](std::size_t old) { return fresh.command || running[old]->ready(); });
    if (fresh.per_client && !(fresh.command && awaited)) continue;
    const Rc<Upstream> upstream = router_.make_upstream(fresh.per_client ? trial_of(fresh) : fresh);
    candidates_[fresh.name] = {upstream, awaited, fresh.per_client};
    // A link keeps the limits that it was opened under, so it must be opened under the new ones.
    const Limits in_force = std::exchange(environment_.runtime.limits, wanted.limits);
    upstream->start(wanted.threads);
    environment_.runtime.limits = in_force;
  }
}

Rc<Upstream> Staging::accept(const std::string& name) {
  const auto candidate = candidates_.find(name);
  const bool is_trial = candidate != candidates_.end() && candidate->second.is_trial;
  Rc<Upstream> staged = take(name, &telemetry::UpstreamStats::deploys);
  if (!is_trial) return staged;
  staged->stop("its trial is over");
  return nullptr;
}

bool Staging::promote(const std::string& name) {
  Rc<Upstream> staged = accept(name);
  if (!staged) return false;
  router_.replace(std::move(staged));
  return true;
}

bool Staging::reject(const std::string& name) {
  const Rc<Upstream> staged = take(name, &telemetry::UpstreamStats::deploy_failures);
  if (!staged) return false;
  staged->stop("its deploy failed");
  return true;
}

Rc<Upstream> Staging::take(const std::string& name, Counter telemetry::UpstreamStats::*outcome) {
  const auto taken = candidates_.extract(name);
  if (!taken) return nullptr;
  // Every loop takes part in a deploy, and one of them counts it.
  if (environment_.loop_index == 0) (environment_.stats.upstream(name).*outcome).add(1);
  return taken.mapped().upstream;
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

}  // namespace rpcgate::gateway
