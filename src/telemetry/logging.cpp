#include "telemetry/logging.hpp"

#include <spdlog/pattern_formatter.h>
#include <unistd.h>

#include <atomic>
#include <mutex>

#include "telemetry/log_format.hpp"
#include "telemetry/log_queue.hpp"

namespace rpcgate::telemetry {
namespace {

constexpr const char* kTextPattern = "%Y-%m-%dT%H:%M:%S.%eZ %-7l %v";
constexpr const char* kJsonPattern = R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l",%v})";

spdlog::level::level_enum spdlog_level(LogLevel level) {
  switch (level) {
    case LogLevel::debug: return spdlog::level::debug;
    case LogLevel::info: return spdlog::level::info;
    case LogLevel::warning: return spdlog::level::warn;
    case LogLevel::error: break;
  }
  return spdlog::level::err;
}

class StderrLog final : public ProcessLog {
 public:
  explicit StderrLog(const LogSettings& settings) : level_(settings.level), json_(settings.json) {}
  ~StderrLog() override { report_drops(); }

  void configure(const LogSettings& settings) override {
    const std::lock_guard lock(mutex_);
    level_ = settings.level;
    json_ = settings.json;
  }

  bool enabled(LogLevel level) const override { return level >= level_.load(std::memory_order_relaxed); }
  std::uint64_t dropped() const override { return dropped_; }

  void write(LogLevel level, std::string_view source, std::string_view message) override {
    write_with(level, source, message, {});
  }

  void write_with(LogLevel level, std::string_view source, std::string_view message,
                  std::span<const LogField> fields) override {
    if (!enabled(level)) return;
    const std::lock_guard lock(mutex_);
    if (!report_drops() || !push(level, source, message, fields)) ++dropped_;
  }

 private:
  /// Marks the gap that dropped lines have left. False while there is no room for that.
  bool report_drops() {
    if (reported_ == dropped_) return true;
    const std::string message =
        concat(dropped_ - reported_, " lines were dropped: stderr was not read in time");
    if (!push(LogLevel::warning, "log", message, {})) return false;
    reported_ = dropped_;
    return true;
  }

  bool push(LogLevel level, std::string_view source, std::string_view message,
            std::span<const LogField> fields) {
    const std::string entry =
        json_ ? json_entry(source, message, fields) : text_entry(source, message, fields);
    spdlog::memory_buf_t line;
    (json_ ? json_format_ : text_format_).format({"", spdlog_level(level), entry}, line);
    return queue_.push({line.data(), line.size()});
  }

  std::atomic<LogLevel> level_;
  std::atomic<std::uint64_t> dropped_ = 0;
  std::mutex mutex_;  ///< Guards all below.
  bool json_;
  std::uint64_t reported_ = 0;
  spdlog::pattern_formatter text_format_{kTextPattern, spdlog::pattern_time_type::utc};
  spdlog::pattern_formatter json_format_{kJsonPattern, spdlog::pattern_time_type::utc};
  LogQueue queue_{STDERR_FILENO};
};

}  // namespace

std::unique_ptr<ProcessLog> make_log(const LogSettings& settings) {
  return std::make_unique<StderrLog>(settings);
}

}  // namespace rpcgate::telemetry
