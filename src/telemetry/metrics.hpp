#pragma once

#include <array>
#include <chrono>
#include <list>
#include <map>
#include <mutex>
#include <string>

#include "core/counter.hpp"
#include "core/fault.hpp"
#include "core/quota.hpp"
#include "core/runtime.hpp"

namespace rpcgate::telemetry {

/// The calls of one route on one loop.
class RouteStats final : public RefCounted {
 public:
  /// The upper bounds of the latency histogram, in microseconds.
  static constexpr auto kBounds =
      std::to_array<std::int64_t>({250, 1'000, 2'500, 5'000, 10'000, 25'000, 50'000, 100'000, 250'000,
                                   500'000, 1'000'000, 2'500'000, 10'000'000, 30'000'000});
  /// Faults are told apart by code alone: a worker's error names could be any text.
  static constexpr auto kCodes =
      std::to_array({Code::foreign, Code::parse_error, Code::invalid_request, Code::method_not_found,
                     Code::invalid_params, Code::internal_error, Code::upstream_unavailable,
                     Code::upstream_timeout, Code::overloaded, Code::too_large, Code::untranslatable,
                     Code::bad_upstream_reply, Code::unauthorized, Code::forbidden, Code::cancelled});

  /// A call has ended; `fault` is null if it succeeded.
  void record(const FaultRef& fault, std::chrono::nanoseconds took);

 private:
  friend class Metrics;

  std::array<Counter, kBounds.size() + 1> buckets_;
  std::array<Counter, kCodes.size()> faults_;
  Counter microseconds_;
};

/// The counts of one upstream on one loop.
struct UpstreamStats final : RefCounted {
  Counter instances;
  Counter instances_up;
  /// Children restarted and connections lost.
  Counter restarts;
  /// Each is counted on the first loop alone, unless it concerns a single instance.
  Counter deploys;
  Counter deploy_failures;
  Counter calls_running;
};

/// What one loop counts. That loop alone writes; any may read.
class LoopStats {
 public:
  /// The stats of a route or upstream are made on first use and never move. A lookup takes a lock, so keep
  /// them, in an Rc. Calls that match no route are counted under an empty `match`.
  RouteStats& route(const std::string& match) { return find_or_make(routes_, match); }
  UpstreamStats& upstream(const std::string& name) { return find_or_make(upstreams_, name); }
  /// Drops the stats that nobody keeps.
  void forget_unused();

  Gauges gauges;
  /// HTTP requests turned away for their token, and for their Origin or Host.
  Counter unauthorized;
  Counter forbidden;
  Counter notifications_dropped;
  Counter jwks_fetches;
  Counter jwks_failures;
  /// The bytes that count toward `limits.memory`. It is set before any loop runs, or stays null.
  const Counter* memory_held = nullptr;
  Counter memory_limit;
  Counter memory_evictions;

 private:
  friend class Metrics;

  template <class Stats>
  Stats& find_or_make(std::map<std::string, Rc<Stats>>& all, const std::string& key) {
    const std::lock_guard lock(mutex_);
    Rc<Stats>& stats = all[key];
    if (!stats) stats = make_rc<Stats>();
    return *stats;
  }

  mutable std::mutex mutex_;
  std::map<std::string, Rc<RouteStats>> routes_;
  std::map<std::string, Rc<UpstreamStats>> upstreams_;
};

/// The counts of all loops, added up.
struct Totals {
  struct Route {
    std::array<std::int64_t, RouteStats::kBounds.size() + 1> buckets{};
    std::array<std::int64_t, RouteStats::kCodes.size()> faults{};
    std::int64_t microseconds = 0;
  };
  struct Upstream {
    std::int64_t instances = 0;
    std::int64_t instances_up = 0;
    std::int64_t restarts = 0;
    std::int64_t deploys = 0;
    std::int64_t deploy_failures = 0;
    std::int64_t calls_running = 0;
  };

  std::map<std::string, Route> routes;
  std::map<std::string, Upstream> upstreams;
  std::int64_t connections = 0;
  std::int64_t children = 0;
  std::int64_t calls_pending = 0;
  std::int64_t streams_open = 0;
  std::int64_t references_held = 0;
  std::int64_t upstream_references_held = 0;
  std::int64_t unauthorized = 0;
  std::int64_t forbidden = 0;
  std::int64_t notifications_dropped = 0;
  std::int64_t jwks_fetches = 0;
  std::int64_t jwks_failures = 0;
  std::int64_t memory_held = 0;
  std::int64_t memory_limit = 0;
  std::int64_t memory_evictions = 0;
};

/// The counts of all loops.
class Metrics {
 public:
  /// The quotas must outlive this object.
  Metrics(const Quota& connections, const Quota& children) : connections_(connections), children_(children) {}

  LoopStats& add_loop() {
    const std::lock_guard lock(mutex_);
    return loops_.emplace_back();
  }

  Totals totals() const;

 private:
  const Quota& connections_;
  const Quota& children_;
  mutable std::mutex mutex_;
  std::list<LoopStats> loops_;
};

}  // namespace rpcgate::telemetry
