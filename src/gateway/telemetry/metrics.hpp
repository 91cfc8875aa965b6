#pragma once

#include <chrono>
#include <list>
#include <map>
#include <mutex>
#include <string>

#include "core/counter.hpp"
#include "core/fault.hpp"
#include "core/runtime.hpp"

namespace rpcgate::gateway {

/// The calls of one route on one loop.
class RouteStats {
 public:
  /// A call has ended; `fault` is null if it succeeded.
  void record(const FaultRef& fault, std::chrono::nanoseconds /*took*/) {
    (fault ? faults_ : results_).add(1);
  }

 private:
  Counter results_;
  Counter faults_;
};

/// One upstream on one loop.
struct UpstreamStats {
  Counter instances;
  Counter instances_up;
  /// Children restarted and connections lost.
  Counter restarts;
  Counter calls_running;
};

/// What one loop counts. That loop alone writes; any may read.
class LoopStats {
 public:
  /// Each is made on first use and never moves. Looking one up takes a lock, so keep the reference.
  /// A route goes by its `match`; the calls that match none go by an empty one.
  RouteStats& route(const std::string& match) {
    const std::lock_guard lock(mutex_);
    return routes_[match];
  }
  UpstreamStats& upstream(const std::string& name) {
    const std::lock_guard lock(mutex_);
    return upstreams_[name];
  }

  Gauges gauges;

 private:
  std::mutex mutex_;
  std::map<std::string, RouteStats> routes_;
  std::map<std::string, UpstreamStats> upstreams_;
};

/// The counts of all loops.
class Metrics {
 public:
  LoopStats& add_loop() {
    const std::lock_guard lock(mutex_);
    return loops_.emplace_back();
  }

 private:
  std::mutex mutex_;
  std::list<LoopStats> loops_;
};

}  // namespace rpcgate::gateway
