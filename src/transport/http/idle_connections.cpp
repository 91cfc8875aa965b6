#include "transport/http/idle_connections.hpp"

#include <algorithm>

namespace rpcgate::transport {
namespace {

constexpr int kMaxIdle = 1024;
// Middleboxes forget silent connections without telling either end.
constexpr Duration kMaxLifetime = std::chrono::seconds(60);
// What a server is taken to allow until it has shown otherwise.
constexpr Duration kAssumedIdle{64};

Duration safely_within(Duration limit) { return limit * 3 / 4; }

/// What one burst of calls leaves idle must not hold the descriptors that other calls need.
std::size_t max_idle_within(const DescriptorBudget& budget) {
  return static_cast<std::size_t>(std::clamp(budget.call_ceiling / 4, 1, kMaxIdle));
}

}  // namespace

IdleConnections::IdleConnections(Reactor& reactor, Duration idle_timeout)
    : timers_(reactor.timers()),
      max_idle_(max_idle_within(reactor.descriptors())),
      max_lifetime_(std::min(idle_timeout, kMaxLifetime)),
      allowed_idle_(kAssumedIdle) {}

IdleConnections::Kept IdleConnections::take() {
  while (!idle_.empty()) {
    allowed_idle_ = std::max(allowed_idle_, idle_.front().age());
    const Duration age = idle_.back().age();
    if (age >= safely_within(allowed_idle_)) break;
    Kept kept = idle_.back().take();
    idle_.pop_back();
    if (kept.connection.socket->is_quiet()) return kept;
    kept.connection.stream->abort();
    allowed_idle_ = age;
  }
  return {};
}

void IdleConnections::put(Kept kept, std::optional<Duration> promised) {
  if (idle_.size() == max_idle_) idle_.pop_front();
  const Duration lifetime = promised ? std::min(safely_within(*promised), max_lifetime_) : max_lifetime_;
  const auto position = idle_.emplace(idle_.end(), *this, std::move(kept), lifetime);
  position->position = position;
}

void IdleConnections::close_oldest() {
  allowed_idle_ = std::max(allowed_idle_, idle_.front().age());
  idle_.pop_front();
}

IdleConnections::Idle::Idle(IdleConnections& pool, Kept kept, Duration lifetime)
    : pool_(pool), kept_(std::move(kept)), since_(pool.timers_.now()), expiry_(pool.timers_) {
  kept_.connection.stream->set_handler(this);
  expiry_.start(lifetime, [this] {
    pool_.allowed_idle_ = std::max(pool_.allowed_idle_, age());
    pool_.idle_.erase(position);
  });
}

IdleConnections::Idle::~Idle() {
  if (kept_.connection.stream) kept_.connection.stream->set_handler(nullptr);
}

Duration IdleConnections::Idle::age() const {
  return std::chrono::floor<Duration>(pool_.timers_.now() - since_);
}

std::size_t IdleConnections::Idle::on_data(std::string_view data) {
  on_input_end();
  return data.size();
}

void IdleConnections::Idle::on_input_end() {
  pool_.allowed_idle_ = age();
  pool_.idle_.erase(position);
}

}  // namespace rpcgate::transport
