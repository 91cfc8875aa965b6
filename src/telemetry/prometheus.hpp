#pragma once

#include <string>
#include <string_view>

#include "core/log.hpp"
#include "telemetry/metrics.hpp"

namespace rpcgate::telemetry {

inline constexpr std::string_view kPrometheusType = "text/plain; version=0.0.4; charset=utf-8";

/// The metrics of the whole process, in Prometheus's text format.
std::string prometheus_text(const Metrics& metrics, const Log& log);

}  // namespace rpcgate::telemetry
