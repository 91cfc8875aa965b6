#pragma once

#include <unistd.h>

#include <memory>

#include "telemetry/log_settings.hpp"

namespace rpcgate::telemetry {

/// The log of the process. Any loop may use it, and none ever waits for its reader.
class ProcessLog : public Log {
 public:
  /// Takes the level and format of a reloaded config.
  virtual void configure(const LogSettings& settings) = 0;
};

/// Returns a spdlog logger that writes to `descriptor`, which must stay open for as long as the log lives.
std::unique_ptr<ProcessLog> make_log(const LogSettings& settings, int descriptor = STDERR_FILENO);

}  // namespace rpcgate::telemetry
