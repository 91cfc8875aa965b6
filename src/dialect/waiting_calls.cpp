#include "dialect/waiting_calls.hpp"

#include <algorithm>
#include <vector>

#include "core/high_water.hpp"

namespace rpcgate::dialect {

std::size_t WaitingCalls::read_ahead() const {
  constexpr std::size_t kLeastReadAhead = 1000;
  return std::min(std::max(runtime_.limits.calls_per_connection, kLeastReadAhead),
                  calls_that_fit(runtime_.limits));
}

bool WaitingCalls::is_long() const {
  return queue_.size() >= read_ahead() || bytes_ > high_water(runtime_.limits.send_buffer, runtime_.limits);
}

bool WaitingCalls::is_full() const {
  const Limits& limits = runtime_.limits;
  return queue_.size() >= read_ahead() + limits.batch || bytes_ > limits.send_buffer + limits.message_size;
}

void WaitingCalls::push(Entry entry, const Rc<MemoryHolder>& holder) {
  const std::size_t bytes = entry.call.params.weight() + entry.call.meta.weight();
  entry.call.params.charge_to(holder);
  queue_.push_back({std::move(entry), bytes, Charge(holder, kKiB), Tally(runtime_.gauges.calls_pending)});
  bytes_ += bytes;
}

WaitingCalls::Entry WaitingCalls::pop() {
  Entry entry = std::move(queue_.front().entry);
  bytes_ -= queue_.front().bytes;
  queue_.pop_front();
  return entry;
}

Rc<Promise> WaitingCalls::find(FunctionRef<bool(const Value& id)> test) const {
  for (const Queued& queued : queue_) {
    const auto& [target, call, result] = queued.entry;
    if (!call.notification && !result->settled() && test(call.id)) return result;
  }
  return nullptr;
}

void WaitingCalls::fail_requests(const FaultRef& fault) {
  // They leave the queue first, since a failure may start or end other calls.
  std::vector<Rc<Promise>> results;
  queue_.remove_if([&](const Queued& queued) {
    if (queued.entry.call.notification) return false;
    bytes_ -= queued.bytes;
    results.push_back(queued.entry.result);
    return true;
  });
  for (const Rc<Promise>& result : results) result->fail(fault);
}

}  // namespace rpcgate::dialect
