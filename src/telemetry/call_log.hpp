#pragma once

#include <chrono>
#include <string_view>

#include "core/fault.hpp"
#include "core/log.hpp"

namespace rpcgate::telemetry {

/// A call that has ended. Its params and result are never logged.
struct CallRecord {
  std::string_view method;
  /// The route's `match` and its upstream; both empty if no route matched.
  std::string_view route;
  std::string_view upstream;
  std::string_view remote;
  std::chrono::nanoseconds duration{};
  /// Null if the call succeeded.
  FaultRef fault;
};

/// Writes the line that the setting `log.calls` asks for.
void log_call(Log& log, const CallRecord& call);

}  // namespace rpcgate::telemetry
