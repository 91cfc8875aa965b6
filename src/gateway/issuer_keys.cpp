#include "gateway/issuer_keys.hpp"

#include <algorithm>
#include <utility>

namespace rpcgate::gateway {

IssuerKeys::State IssuerKeys::state() const {
  const std::lock_guard lock(mutex_);
  return state_;
}

void IssuerKeys::subscribe(const void* owner, Task notify) {
  const std::lock_guard lock(mutex_);
  subscribers_[owner] = std::move(notify);
}

void IssuerKeys::unsubscribe(const void* owner) {
  const std::lock_guard lock(mutex_);
  subscribers_.erase(owner);
}

IssuerKeys::Turn IssuerKeys::claim_scheduled(TimePoint now) {
  const std::lock_guard lock(mutex_);
  if (now < state_.refresh_at) return Turn::refused;
  return std::exchange(state_.is_fetching, true) ? Turn::taken : Turn::yours;
}

IssuerKeys::Turn IssuerKeys::claim_for_unknown_key(TimePoint now) {
  const std::lock_guard lock(mutex_);
  if (state_.is_fetching) return Turn::taken;
  const TimePoint rested_at = std::max(rested_at_, now) + kDemandInterval;
  if (rested_at > now + kBurst * kDemandInterval) return Turn::refused;
  rested_at_ = rested_at;
  state_.is_fetching = true;
  return Turn::yours;
}

void IssuerKeys::succeed(std::string document, TimePoint refresh_at, bool found_key) {
  const std::lock_guard lock(mutex_);
  if (!state_.document || *state_.document != document) {
    state_.document = std::make_shared<const std::string>(std::move(document));
    if (found_key) rested_at_ -= kDemandInterval;
  }
  state_.failures = 0;
  state_.refresh_at = refresh_at;
  ++state_.fetches_ended;
  end_turn();
}

void IssuerKeys::fail(TimePoint now) {
  constexpr unsigned kMostDoublings = 5;
  const std::lock_guard lock(mutex_);
  state_.refresh_at = now + std::chrono::seconds(1U << std::min(state_.failures++, kMostDoublings));
  ++state_.fetches_ended;
  end_turn();
}

void IssuerKeys::give_up() {
  const std::lock_guard lock(mutex_);
  end_turn();
}

void IssuerKeys::end_turn() {
  state_.is_fetching = false;
  for (const auto& [owner, notify] : subscribers_) notify();
}

std::shared_ptr<IssuerKeys> Issuers::at(const transport::Url& url) {
  const std::lock_guard lock(mutex_);
  known_.remove_if([](const auto& entry) { return entry.second.expired(); });
  for (const auto& [known_url, weak] : known_) {
    if (auto keys = weak.lock(); keys && known_url == url) return keys;
  }
  auto keys = std::make_shared<IssuerKeys>();
  known_.emplace_back(url, keys);
  return keys;
}

}  // namespace rpcgate::gateway
