#pragma once

#include <algorithm>
#include <string>
#include <vector>

namespace rpcgate::dialect {

/// The last few streams to have ended, since frames that name them may still be on their way.
class RecentIds {
 public:
  void add(std::string id) {
    if (ids_.size() < kKept) return ids_.push_back(std::move(id));
    ids_[oldest_++ % kKept] = std::move(id);
  }
  bool contains(const std::string& id) const { return std::ranges::find(ids_, id) != ids_.end(); }

 private:
  static constexpr std::size_t kKept = 128;

  std::vector<std::string> ids_;
  std::size_t oldest_ = 0;
};

}  // namespace rpcgate::dialect
