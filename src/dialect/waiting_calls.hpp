#pragma once

#include <list>

#include "core/memory.hpp"
#include "core/promise.hpp"

namespace rpcgate::dialect {

/// The calls that have been read past `calls_per_connection`, in order. Reading ahead lets the cancellations,
/// replies and releases behind them through.
class WaitingCalls {
 public:
  struct Entry {
    Rc<Target> target;
    Call call;
    Rc<Promise> result;
  };

  explicit WaitingCalls(Runtime& runtime) : runtime_(runtime) {}

  bool empty() const { return queue_.empty(); }
  /// Whether the connection should stop being read.
  bool is_long() const;
  /// It has outgrown is_long() by a whole message, so the connection cannot be made to wait.
  bool is_full() const;

  void push(Entry entry, const Rc<MemoryHolder>& holder);
  /// The call may have ended while it waited.
  Entry pop();
  /// The result of the first request whose id passes the test, or null.
  Rc<Promise> find(FunctionRef<bool(const Value& id)> test) const;
  /// Notifications keep their places.
  void fail_requests(const FaultRef& fault);

 private:
  struct Queued {
    Entry entry;
    std::size_t bytes;
    Charge charge;
    Tally on_gauge;
  };

  std::size_t read_ahead() const;

  Runtime& runtime_;
  std::list<Queued> queue_;
  std::size_t bytes_ = 0;
};

}  // namespace rpcgate::dialect
