#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/counter.hpp"
#include "core/deferred.hpp"
#include "core/limits.hpp"
#include "core/rc.hpp"
#include "core/timer.hpp"

namespace rpcgate {

class Promise;
struct Fault;

struct Gauges {
  Counter calls_pending;
  Counter streams_open;
  Counter references_held;           ///< On callers' connections.
  Counter upstream_references_held;  ///< On upstreams' connections.
};

/// What all calls on one loop have in common. It must outlive them.
class Runtime {
 public:
  Runtime(Timers& loop_timers, Scheduler& loop_scheduler, Gauges& loop_gauges);
  ~Runtime();

  /// Text that this process has not given out before, and that no other is likely to.
  std::string unique_id();

  Timers& timers;
  Scheduler& scheduler;
  Gauges& gauges;
  Limits limits;
  /// Whether stack traces leave the gateway.
  bool debug = false;
  Deferred deferred{scheduler};
  /// If set, it is told of each notification that was not delivered. `method` is empty for a callback.
  Function<void(std::string_view sender, std::string_view method, const Fault& cause)> on_dropped;

 private:
  friend class Promise;

  /// Runs what waits on a promise. The order is that of plain recursion, but a chain of any length takes
  /// no stack: while one waiter runs, the promises that it settles wait here.
  void notify(Rc<Promise> promise);

  std::vector<Rc<Promise>> notifying_;
  std::string id_prefix_;
  std::uint64_t ids_given_ = 0;
};

}  // namespace rpcgate
