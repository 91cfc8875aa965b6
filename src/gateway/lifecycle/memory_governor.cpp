#include "gateway/lifecycle/memory_governor.hpp"

#include <algorithm>

#include "core/refusals.hpp"
#include "transport/memory_size.hpp"
#include "transport/process.hpp"

namespace rpcgate::gateway {
namespace {

constexpr Duration kMemoryReviewInterval{10};
constexpr Duration kMemoryTrimInterval{50};
/// Each eviction searches all callers, so one review makes only this many.
constexpr std::size_t kMostEvictions = 64;
constexpr unsigned kReadsForLargest = 8;

/// Of those with equal holdings, the last. Null if the list has none but those of the `skipped` holders.
MemoryWatcher* largest_of(const IntrusiveList<MemoryWatcher>& watchers,
                          const std::vector<Rc<MemoryHolder>>& skipped = {}) {
  MemoryWatcher* largest = nullptr;
  watchers.for_each([&](MemoryWatcher& watcher) {
    if (largest && watcher.holder()->bytes() < largest->holder()->bytes()) return;
    if (std::ranges::find(skipped, watcher.holder()) == skipped.end()) largest = &watcher;
  });
  return largest;
}

void give_turn(MemoryWatcher* reader, unsigned reads) {
  if (!reader) return;
  reader->holder()->grant_reads(reads);
  reader->run();
}

}  // namespace

MemoryGovernor::MemoryGovernor(Environment& environment, Group& group)
    : environment_(environment),
      group_(group),
      ledger_(environment.loop.memory()),
      next_review_(environment.runtime.timers) {
  group.push_back(this);
  environment.stats.memory_held = &ledger_->held();
  ledger_->on_growth = [this] { watch_if_near_limit(); };
}

MemoryGovernor::~MemoryGovernor() { ledger_->on_growth = {}; }

void MemoryGovernor::reconfigure() {
  std::size_t& configured = environment_.runtime.limits.memory;
  if (configured == 0) configured = transport::default_memory_limit();
  limit_ = configured;
  Counter& shown = environment_.stats.memory_limit;
  shown.add(static_cast<std::int64_t>(limit_) - shown.value());
  watch_if_near_limit();
}

std::size_t MemoryGovernor::total() const {
  std::int64_t sum = 0;
  for (const MemoryGovernor* governor : group_) sum += governor->ledger_->held().value();
  return static_cast<std::size_t>(sum);
}

void MemoryGovernor::watch_if_near_limit() {
  if (next_review_.running() || !is_near_limit()) return;
  ledger_->is_tight = true;
  next_review_.start(Duration(), [this] { review(); });
}

void MemoryGovernor::review() {
  if (!is_near_limit()) {
    ledger_->is_tight = false;
    largest_ = kUnknown;
    while (MemoryWatcher* reader = ledger_->readers.front()) reader->run();
    return;
  }
  // The interval lets what an eviction frees at the end of the turn show in the next sum.
  next_review_.start(kMemoryReviewInterval, [this] { review(); });
  if (const std::size_t held = total(); held > limit_) evict(held - limit_);
  const MemoryWatcher* largest = largest_of(ledger_->evictors);
  largest_ = largest ? largest->holder()->bytes() : 0;
  // Growing buffers leave holes in the heap, which stay resident although the ledger no longer counts them.
  if (const TimePoint now = environment_.runtime.timers.now(); now >= next_trim_) {
    next_trim_ = now + kMemoryTrimInterval;
    transport::return_free_memory();
  }
  give_turns();
}

void MemoryGovernor::evict(std::size_t excess) {
  std::vector<Rc<MemoryHolder>> evicted;
  std::size_t freed = 0;
  while (freed < excess && evicted.size() < kMostEvictions) {
    MemoryWatcher* evictor = largest_of(ledger_->evictors, evicted);
    const std::size_t bytes = evictor ? evictor->holder()->bytes() : 0;
    if (yield_to_larger(bytes) || bytes <= MemoryHolder::kSmall || !evictor) break;
    freed += bytes;
    evicted.push_back(evictor->holder());
    evictor->run();
  }
  if (evicted.empty()) return;
  environment_.stats.memory_evictions.add(static_cast<std::int64_t>(evicted.size()));
  environment_.log(LogLevel::warning, "gateway", memory_limit(environment_.runtime.limits),
                   " is reached; callers refused or dropped: ", evicted.size(), ", holding ", freed,
                   " bytes");
}

bool MemoryGovernor::yield_to_larger(std::size_t bytes) {
  bool has_larger = false;
  for (MemoryGovernor* other : group_) {
    const std::size_t largest = other->largest_;
    if (other == this || largest <= bytes) continue;
    has_larger = true;
    if (largest == kUnknown) other->environment_.loop.post([other] { other->watch_if_near_limit(); });
  }
  return has_larger;
}

// The largest is the likeliest to finish its message and free it. The longest waiter gets a read too, so that
// none is timed out.
void MemoryGovernor::give_turns() {
  give_turn(largest_of(ledger_->readers), kReadsForLargest);
  give_turn(ledger_->readers.front(), 1);
}

}  // namespace rpcgate::gateway
