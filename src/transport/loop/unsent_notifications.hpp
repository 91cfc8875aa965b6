#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "core/queue.hpp"

namespace rpcgate::transport {

/// Where notifications end in one stream's output, so that those it never sends can be counted.
class UnsentNotifications {
 public:
  explicit UnsentNotifications(std::string_view receiver) : receiver_(receiver) {}

  const std::string& receiver() const { return receiver_; }
  void add(std::uint64_t end) { ends_.push(end); }
  /// Forgets those that lie wholly within the first `sent` bytes.
  void advance(std::uint64_t sent) {
    while (!ends_.empty() && ends_.front() <= sent) ends_.pop();
  }
  std::size_t count() const { return ends_.size(); }

 private:
  std::string receiver_;
  Queue<std::uint64_t> ends_;
};

}  // namespace rpcgate::transport
