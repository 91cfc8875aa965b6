#include "core/runtime.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <exception>
#include <random>

#include "core/promise.hpp"

namespace rpcgate {
namespace {

std::string base36(std::uint64_t number) {
  std::array<char, 16> digits{};
  return {digits.data(), std::to_chars(digits.begin(), digits.end(), number, 36).ptr};
}

}  // namespace

Runtime::Runtime(Timers& loop_timers, Scheduler& loop_scheduler, Gauges& loop_gauges)
    : timers(loop_timers), scheduler(loop_scheduler), gauges(loop_gauges) {
  std::random_device entropy;
  id_prefix_ = base36(std::uniform_int_distribution<std::uint64_t>()(entropy)) + '-';
}

Runtime::~Runtime() = default;

std::string Runtime::unique_id() { return id_prefix_ + base36(++ids_given_); }

void Runtime::notify(Rc<Promise> promise) {
  notifying_.push_back(std::move(promise));
  if (notifying_.size() > 1) return;
  // An exception must not leave before the list is empty, or no later promise would run its waiters.
  std::exception_ptr thrown;
  while (!notifying_.empty()) {
    const auto known = static_cast<std::ptrdiff_t>(notifying_.size());
    bool has_more = true;
    try {
      has_more = notifying_.back()->notify_next();
    } catch (...) {
      if (!thrown) thrown = std::current_exception();
    }
    if (has_more) {
      std::reverse(notifying_.begin() + known, notifying_.end());
    } else {
      notifying_.pop_back();
    }
  }
  if (thrown) std::rethrow_exception(thrown);
}

}  // namespace rpcgate
