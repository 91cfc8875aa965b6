#include "telemetry/logging.hpp"

#include <spdlog/logger.h>

#include <mutex>

#include "telemetry/queue_sink.hpp"

namespace rpcgate::telemetry {
namespace {

spdlog::level::level_enum spdlog_level(LogLevel level) {
  switch (level) {
    case LogLevel::debug: return spdlog::level::debug;
    case LogLevel::info: return spdlog::level::info;
    case LogLevel::warning: return spdlog::level::warn;
    case LogLevel::error: break;
  }
  return spdlog::level::err;
}

class QueuedLog final : public ProcessLog {
 public:
  QueuedLog(const LogSettings& settings, int descriptor) : sink_(std::make_shared<QueueSink>(descriptor)) {
    // By default spdlog would print an exception to stderr, and so wait for a reader that has stalled.
    logger_.set_error_handler([](const std::string& /*what*/) { throw; });
    configure(settings);
  }

  void configure(const LogSettings& settings) override {
    const std::lock_guard lock(mutex_);
    format_ = settings.json ? kJsonFormat : kTextFormat;
    sink_->set_format(format_);
    logger_.set_level(spdlog_level(settings.level));
  }

  bool enabled(LogLevel level) const override { return logger_.should_log(spdlog_level(level)); }
  std::uint64_t dropped() const override { return sink_->dropped(); }

  void write(LogLevel level, std::string_view source, std::string_view message) override {
    write_with(level, source, message, {});
  }

  void write_with(LogLevel level, std::string_view source, std::string_view message,
                  std::span<const LogField> fields) override {
    if (!enabled(level)) return;
    const std::lock_guard lock(mutex_);
    const std::string entry = format_.entry(source, message, fields);
    logger_.log(spdlog_level(level), spdlog::string_view_t(entry));
  }

 private:
  std::shared_ptr<QueueSink> sink_;
  spdlog::logger logger_{"rpcgate", sink_};
  /// Keeps a reload from changing the sink's pattern while an entry in the old format is on its way there.
  std::mutex mutex_;
  LogFormat format_ = kTextFormat;
};

}  // namespace

std::unique_ptr<ProcessLog> make_log(const LogSettings& settings, int descriptor) {
  return std::make_unique<QueuedLog>(settings, descriptor);
}

}  // namespace rpcgate::telemetry
