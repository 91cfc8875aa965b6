#pragma once

#include <cstdint>
#include <set>

#include "core/queue.hpp"
#include "core/value.hpp"

namespace rpcgate::dialect::jsonrpc {

/// The notifications that came after an answer which still waits for the rest of its batch. They wait too, so
/// that a subscriber has its id before its first event.
class HeldEvents {
 public:
  using Barrier = std::uint64_t;

  /// Whatever is added from now on waits until the barrier is lifted.
  Barrier raise_barrier() { return *barriers_.insert(added_); }
  void lift(Barrier barrier) { barriers_.erase(barriers_.find(barrier)); }
  bool has_barriers() const { return !barriers_.empty(); }

  void add(Value event) {
    bytes_ += event.weight() + kBookkeeping;
    ++added_;
    events_.push(std::move(event));
  }

  /// The oldest event, if no barrier holds it or more than `most_bytes` wait. Otherwise undefined.
  Value take(std::size_t most_bytes) {
    if (events_.empty() || (bytes_ <= most_bytes && has_barriers() && *barriers_.begin() <= taken_))
      return {};
    ++taken_;
    Value event = events_.pop();
    bytes_ -= event.weight() + kBookkeeping;
    return event;
  }

 private:
  static constexpr std::size_t kBookkeeping = 256;

  Queue<Value> events_;
  std::multiset<Barrier> barriers_;
  std::uint64_t added_ = 0;
  std::uint64_t taken_ = 0;
  std::size_t bytes_ = 0;
};

}  // namespace rpcgate::dialect::jsonrpc
