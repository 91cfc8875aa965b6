#pragma once

#include <cstddef>
#include <utility>
#include <vector>

namespace rpcgate {

/// First in, first out. An empty one allocates nothing, where an empty std::deque takes over 500 bytes, and a
/// peer can open a stream with 9.
template <class T>
class Queue {
 public:
  bool empty() const { return size() == 0; }
  std::size_t size() const { return slots_.size() - taken_; }
  const T& front() const { return slots_[taken_]; }

  void push(T item) { slots_.push_back(std::move(item)); }

  T pop() {
    constexpr std::size_t kSlotsKept = 256;
    T item = std::move(slots_[taken_++]);
    // No more items move than have been taken, so a pop takes constant time on average.
    if (taken_ >= size()) {
      slots_.erase(slots_.begin(), slots_.begin() + static_cast<std::ptrdiff_t>(std::exchange(taken_, 0)));
      if (slots_.capacity() > kSlotsKept + 4 * slots_.size()) slots_.shrink_to_fit();
    }
    return item;
  }

  std::vector<T> pop_all() {
    slots_.erase(slots_.begin(), slots_.begin() + static_cast<std::ptrdiff_t>(std::exchange(taken_, 0)));
    return std::exchange(slots_, {});
  }

 private:
  std::vector<T> slots_;
  std::size_t taken_ = 0;
};

}  // namespace rpcgate
