#pragma once

#include <atomic>
#include <cstdint>
#include <utility>

namespace rpcgate {

/// A number that one loop changes and any may read. With a single writer, a change is a plain load and store.
class Counter {
 public:
  void add(std::int64_t amount) { value_.store(value() + amount, std::memory_order_relaxed); }
  std::int64_t value() const { return value_.load(std::memory_order_relaxed); }

 private:
  std::atomic<std::int64_t> value_{0};
};

/// Counts as one on a counter for as long as it lives.
class Tally {
 public:
  Tally() = default;
  explicit Tally(Counter& counter) : counter_(&counter) { counter.add(1); }
  Tally(Tally&& other) noexcept : counter_(std::exchange(other.counter_, nullptr)) {}
  Tally& operator=(Tally other) noexcept {
    std::swap(counter_, other.counter_);
    return *this;
  }
  ~Tally() {
    if (counter_) counter_->add(-1);
  }

 private:
  Counter* counter_ = nullptr;
};

}  // namespace rpcgate
