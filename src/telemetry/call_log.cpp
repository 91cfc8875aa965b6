#include "telemetry/call_log.hpp"

#include <vector>

namespace rpcgate::telemetry {

void log_call(Log& log, const CallRecord& call) {
  if (!log.enabled(LogLevel::info)) return;
  const auto microseconds = std::chrono::ceil<std::chrono::microseconds>(call.duration).count();
  const std::string milliseconds =
      concat(microseconds / 1000, '.', std::to_string(1000 + microseconds % 1000).substr(1));
  const std::string method = excerpt(call.method);
  std::vector<LogField> fields{{"method", method},
                               {"route", call.route},
                               {"upstream", call.upstream},
                               {"remote", call.remote},
                               {"duration_ms", milliseconds, true}};
  // A fault's message is left out, since it may quote the params.
  const std::string fault = !call.fault ? "" : call.fault->name.empty() ? "Error" : excerpt(call.fault->name);
  if (call.fault) fields.push_back({"fault", fault});
  log.write_with(LogLevel::info, "call", call.fault ? "failed" : "ok", fields);
}

}  // namespace rpcgate::telemetry
