#include "gateway/rate_limiter.hpp"

#include <algorithm>

namespace rpcgate::gateway {

TimePoint::duration RateLimiter::admit(const std::string& caller, TimePoint now) {
  const std::lock_guard lock(mutex_);
  if (rested_at_.size() >= sweep_at_) {
    std::erase_if(rested_at_, [&](const auto& entry) { return entry.second <= now; });
    sweep_at_ = 2 * rested_at_.size() + 1024;
  }
  const auto cost = TimePoint::duration(limit_.period) / static_cast<std::int64_t>(limit_.calls);
  TimePoint& rested_at = rested_at_[caller];
  const TimePoint with_this_call = std::max(rested_at, now) + cost;
  if (with_this_call > now + limit_.period) return with_this_call - (now + limit_.period);
  rested_at = with_this_call;
  return {};
}

std::shared_ptr<RateLimiter> RateLimiters::of(const config::Route& route) {
  if (!route.rate_limit) return nullptr;
  const std::lock_guard lock(mutex_);
  std::weak_ptr<RateLimiter>& known = by_match_[route.match.spelling()];
  std::shared_ptr<RateLimiter> limiter = known.lock();
  if (!limiter || limiter->limit() != *route.rate_limit)
    known = limiter = std::make_shared<RateLimiter>(*route.rate_limit);
  return limiter;
}

}  // namespace rpcgate::gateway
