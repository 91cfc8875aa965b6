#include "telemetry/queue_sink.hpp"

#include <spdlog/pattern_formatter.h>

namespace rpcgate::telemetry {

QueueSink::QueueSink(int descriptor) : queue_(descriptor) { set_format(kTextFormat); }

QueueSink::~QueueSink() { report_drops(); }

void QueueSink::set_format(const LogFormat& format) {
  const std::lock_guard lock(mutex_);
  formatter_ = std::make_unique<spdlog::pattern_formatter>(format.pattern, spdlog::pattern_time_type::utc);
  format_ = format;
}

void QueueSink::sink_it_(const spdlog::details::log_msg& message) {
  if (!report_drops() || !push(message)) ++dropped_;
}

bool QueueSink::report_drops() {
  if (reported_ == dropped_) return true;
  const std::string entry = format_.entry(
      "log", concat(dropped_ - reported_, " lines were dropped: stderr was not read in time"), {});
  if (!push({"", spdlog::level::warn, entry})) return false;
  reported_ = dropped_;
  return true;
}

bool QueueSink::push(const spdlog::details::log_msg& message) {
  spdlog::memory_buf_t line;
  formatter_->format(message, line);
  return queue_.push({line.data(), line.size()});
}

}  // namespace rpcgate::telemetry
