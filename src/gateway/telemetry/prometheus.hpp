#pragma once

#include <string>
#include <string_view>

#include "gateway/environment.hpp"

namespace rpcgate::gateway {

inline constexpr std::string_view kPrometheusType = "text/plain; version=0.0.4; charset=utf-8";

/// The metrics of the whole process, in Prometheus's text format.
std::string prometheus_text(const Commons& commons, const Log& log);

}  // namespace rpcgate::gateway
