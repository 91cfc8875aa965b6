#pragma once

#include "core/log.hpp"

namespace rpcgate::telemetry {

struct LogSettings {
  LogLevel level = LogLevel::info;
  bool json = false;
  /// Whether each call is logged when it ends.
  bool calls = false;
};

}  // namespace rpcgate::telemetry
