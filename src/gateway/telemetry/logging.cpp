#include "gateway/telemetry/logging.hpp"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <algorithm>

#include "json/string.hpp"

namespace rpcgate::gateway {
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

/// Escapes what could start a new line or steer a terminal.
std::string printable(std::string_view text) {
  constexpr std::string_view kHex = "0123456789abcdef";
  std::string out;
  while (!text.empty()) {
    const auto byte = static_cast<unsigned char>(text[0]);
    const std::size_t length = byte < 0x80 ? 1 : json::utf8_sequence_length(text);
    const bool c1_control = length == 2 && byte == 0xC2 && static_cast<unsigned char>(text[1]) < 0xA0;
    if (length == 0 || c1_control || byte == 0x7F || (byte < ' ' && byte != '\t')) {
      out += byte == '\n' ? "\\n" : concat("\\x", kHex[byte >> 4U], kHex[byte & 0xFU]);
      text.remove_prefix(1);
    } else {
      out += text.substr(0, length);
      text.remove_prefix(length);
    }
  }
  return out;
}

class StderrLog final : public Log {
 public:
  explicit StderrLog(const config::Logging& settings)
      : logger_("", std::make_shared<spdlog::sinks::stderr_sink_mt>()) {
    logger_.set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %-7l %v", spdlog::pattern_time_type::utc);
    logger_.set_level(spdlog_level(settings.level));
  }

  bool enabled(LogLevel level) const override { return logger_.should_log(spdlog_level(level)); }

  void write(LogLevel level, std::string_view source, std::string_view message) override {
    const std::string line = printable(concat(source, ": ", message));
    logger_.log(spdlog_level(level), spdlog::string_view_t(line));
  }

 private:
  spdlog::logger logger_;
};

}  // namespace

std::unique_ptr<Log> make_log(const config::Logging& settings) {
  return std::make_unique<StderrLog>(settings);
}

}  // namespace rpcgate::gateway
