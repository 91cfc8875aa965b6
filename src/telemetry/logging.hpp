#pragma once

#include <memory>

#include "telemetry/log_settings.hpp"

namespace rpcgate::telemetry {

/// The log of the process. Any loop may use it, and none ever waits for its reader.
class ProcessLog : public Log {
 public:
  /// Takes the level and format of a reloaded config.
  virtual void configure(const LogSettings& settings) = 0;
};

/// A log on stderr.
std::unique_ptr<ProcessLog> make_log(const LogSettings& settings);

}  // namespace rpcgate::telemetry
