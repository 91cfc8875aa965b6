#include "gateway/routing/drop_log.hpp"

namespace rpcgate::gateway {

DropLog::DropLog(Environment& environment)
    : environment_(environment), interval_(environment.runtime.timers) {
  environment.runtime.on_dropped = [this](std::string_view sender, std::string_view method,
                                          const Fault& cause) {
    record(sender, 1, [&] {
      const std::string what =
          method.empty() ? "a callback" : concat("the notification '", excerpt(method), "'");
      return concat("dropped ", what, ": ", excerpt(cause.message, kKiB));
    });
  };
  environment.loop.on_unsent([this](std::string_view receiver, std::size_t count) {
    record(receiver, count, [&] {
      return concat("dropped ", count, count == 1 ? " notification" : " notifications",
                    " still queued for it when its connection ended");
    });
  });
}

DropLog::~DropLog() {
  environment_.runtime.on_dropped = {};
  environment_.loop.on_unsent({});
  end_interval();
}

void DropLog::record(std::string_view party, std::size_t count, FunctionRef<std::string()> describe) {
  constexpr Duration kInterval{1000};
  constexpr std::size_t kLinesPerInterval = 10;
  environment_.stats.notifications_dropped.add(static_cast<std::int64_t>(count));
  if (!interval_.running()) interval_.start(kInterval, [this] { end_interval(); });
  if (logged_.size() < kLinesPerInterval) {
    const auto [line, is_new] = logged_.insert(describe());
    if (is_new) return environment_.log(LogLevel::warning, party, *line);
  }
  unlogged_ += count;
}

void DropLog::end_interval() {
  logged_.clear();
  if (const std::size_t count = std::exchange(unlogged_, 0); count > 0)
    environment_.log(LogLevel::warning, "gateway", "more notifications dropped in the last second: ", count);
}

}  // namespace rpcgate::gateway
