#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <unordered_map>

#include "config/config.hpp"
#include "core/timer.hpp"

namespace rpcgate::gateway {

/// One route's `rate_limit`, for all loops: each caller may burst to the limit, and then keep to its pace.
class RateLimiter {
 public:
  explicit RateLimiter(config::RateLimit limit) : limit_(limit) {}

  const config::RateLimit& limit() const { return limit_; }
  /// Counts a call, and gives zero. If the caller is past its limit, counts nothing and gives its time to
  /// wait.
  TimePoint::duration admit(const std::string& caller, TimePoint now);

 private:
  config::RateLimit limit_;
  std::mutex mutex_;
  /// When each caller's allowance will be whole again.
  std::unordered_map<std::string, TimePoint> rested_at_;
  std::size_t sweep_at_ = 0;
};

/// Gives each loop the same limiter for a route, and keeps it through a reload that leaves its limit alone.
class RateLimiters {
 public:
  std::shared_ptr<RateLimiter> of(const config::Route& route);

 private:
  std::mutex mutex_;
  std::map<std::string, std::weak_ptr<RateLimiter>> by_match_;
};

}  // namespace rpcgate::gateway
