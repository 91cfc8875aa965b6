#pragma once

#include "core/log.hpp"

namespace rpcgate::telemetry {

struct LogSettings {
  LogLevel level = LogLevel::info;
  bool json = false;
  /// A line per call.
  bool calls = false;
};

}  // namespace rpcgate::telemetry
