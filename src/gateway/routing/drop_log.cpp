#include "gateway/routing/drop_log.hpp"

namespace rpcgate::gateway {

DropLog::DropLog(Environment& environment)
    : environment_(environment), interval_(environment.runtime.timers) {
  environment.runtime.on_dropped = [this](std::string_view sender, std::string_view method,
                                          const Fault& cause) { record(sender, method, cause); };
}

DropLog::~DropLog() {
  environment_.runtime.on_dropped = {};
  end_interval();
}

void DropLog::record(std::string_view sender, std::string_view method, const Fault& cause) {
  constexpr Duration kInterval{1000};
  constexpr std::size_t kLinesPerInterval = 10;
  environment_.stats.notifications_dropped.add(1);
  if (!interval_.running()) interval_.start(kInterval, [this] { end_interval(); });
  if (logged_.size() < kLinesPerInterval) {
    const std::string what =
        method.empty() ? "a callback" : concat("the notification '", excerpt(method), "'");
    const auto [line, is_new] = logged_.insert(concat("dropped ", what, ": ", excerpt(cause.message, kKiB)));
    if (is_new) return environment_.log(LogLevel::warning, sender, *line);
  }
  ++unlogged_;
}

void DropLog::end_interval() {
  logged_.clear();
  if (const std::size_t count = std::exchange(unlogged_, 0); count > 0)
    environment_.log(LogLevel::warning, "gateway", "more notifications dropped in the last second: ", count);
}

}  // namespace rpcgate::gateway
