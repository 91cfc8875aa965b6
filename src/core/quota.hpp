#pragma once

#include <atomic>
#include <cstddef>
#include <utility>

namespace rpcgate {

/// A count that all loops share, such as that of connections. It must outlive its tickets.
class Quota {
 public:
  /// Holds one unit of the quota for as long as it lives. An empty ticket holds none.
  class Ticket {
   public:
    Ticket() = default;
    Ticket(Ticket&& other) noexcept : quota_(std::exchange(other.quota_, nullptr)) {}
    Ticket& operator=(Ticket other) noexcept {
      std::swap(quota_, other.quota_);
      return *this;
    }
    ~Ticket() {
      if (quota_) --quota_->used_;
    }
    explicit operator bool() const { return quota_ != nullptr; }

   private:
    friend class Quota;
    Quota* quota_ = nullptr;
  };

  /// Returns an empty ticket if `limit` tickets are already held.
  Ticket take(std::size_t limit) {
    Ticket ticket;
    std::size_t used = used_.load();
    while (used < limit && !ticket) {
      if (used_.compare_exchange_weak(used, used + 1)) ticket.quota_ = this;
    }
    return ticket;
  }
  std::size_t used() const { return used_.load(); }

 private:
  std::atomic<std::size_t> used_{0};
};

}  // namespace rpcgate
