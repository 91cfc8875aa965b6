#pragma once

#include <spdlog/sinks/base_sink.h>

#include <atomic>
#include <cstdint>
#include <mutex>

#include "telemetry/log_format.hpp"
#include "telemetry/log_queue.hpp"

namespace rpcgate::telemetry {

/// A spdlog sink that never waits for its reader. It drops the lines that do not fit its queue, and writes
/// their number once there is room. spdlog's async logger would hang at exit on a reader that has stalled.
class QueueSink final : public spdlog::sinks::base_sink<std::mutex> {
 public:
  explicit QueueSink(int descriptor);
  ~QueueSink() override;

  void set_format(const LogFormat& format);
  std::uint64_t dropped() const { return dropped_; }

 private:
  void sink_it_(const spdlog::details::log_msg& message) override;
  /// The queue's thread writes each line as soon as it can, so there is nothing to flush.
  void flush_() override {}

  /// Queues a warning about the lines dropped since the last one. Returns false if it did not fit.
  bool report_drops();
  bool push(const spdlog::details::log_msg& message);

  LogFormat format_ = kTextFormat;
  std::atomic<std::uint64_t> dropped_ = 0;
  std::uint64_t reported_ = 0;
  LogQueue queue_;
};

}  // namespace rpcgate::telemetry
