#include "telemetry/metrics.hpp"

#include <algorithm>

namespace rpcgate::telemetry {
namespace {

template <std::size_t Size>
void add_each(std::array<std::int64_t, Size>& sums, const std::array<Counter, Size>& counters) {
  for (std::size_t i = 0; i < Size; ++i) sums[i] += counters[i].value();
}

}  // namespace

void RouteStats::record(const FaultRef& fault, std::chrono::nanoseconds took) {
  const std::int64_t microseconds = std::chrono::ceil<std::chrono::microseconds>(took).count();
  std::size_t bucket = 0;
  while (bucket < kBounds.size() && microseconds > kBounds[bucket]) ++bucket;
  buckets_[bucket].add(1);
  microseconds_.add(microseconds);
  if (!fault) return;
  const auto* const code = std::ranges::find(kCodes, fault->code);
  faults_[code == kCodes.end() ? 0 : code - kCodes.begin()].add(1);
}

void LoopStats::forget_unused() {
  const auto is_unused = [](const auto& entry) { return entry.second.unique(); };
  const std::lock_guard lock(mutex_);
  std::erase_if(routes_, is_unused);
  std::erase_if(upstreams_, is_unused);
}

Totals Metrics::totals() const {
  Totals totals{.connections = static_cast<std::int64_t>(connections_.used()),
                .children = static_cast<std::int64_t>(children_.used())};
  const std::lock_guard lock(mutex_);
  for (const LoopStats& loop : loops_) {
    totals.calls_pending += loop.gauges.calls_pending.value();
    totals.streams_open += loop.gauges.streams_open.value();
    totals.references_held += loop.gauges.references_held.value();
    totals.upstream_references_held += loop.gauges.upstream_references_held.value();
    totals.unauthorized += loop.unauthorized.value();
    totals.forbidden += loop.forbidden.value();
    totals.notifications_dropped += loop.notifications_dropped.value();
    totals.jwks_fetches += loop.jwks_fetches.value();
    totals.jwks_failures += loop.jwks_failures.value();
    if (loop.memory_held) totals.memory_held += loop.memory_held->value();
    totals.memory_limit = std::max(totals.memory_limit, loop.memory_limit.value());
    totals.memory_evictions += loop.memory_evictions.value();

    const std::lock_guard loop_lock(loop.mutex_);
    for (const auto& [match, stats] : loop.routes_) {
      Totals::Route& sum = totals.routes[match];
      add_each(sum.buckets, stats->buckets_);
      add_each(sum.faults, stats->faults_);
      sum.microseconds += stats->microseconds_.value();
    }
    for (const auto& [name, stats] : loop.upstreams_) {
      Totals::Upstream& sum = totals.upstreams[name];
      sum.instances += stats->instances.value();
      sum.instances_up += stats->instances_up.value();
      sum.restarts += stats->restarts.value();
      sum.deploys += stats->deploys.value();
      sum.deploy_failures += stats->deploy_failures.value();
      sum.calls_running += stats->calls_running.value();
    }
  }
  return totals;
}

}  // namespace rpcgate::telemetry
