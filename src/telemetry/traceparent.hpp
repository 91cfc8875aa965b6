#pragma once

#include <string>
#include <string_view>

#include "core/value.hpp"

namespace rpcgate::telemetry {

/// The W3C `traceparent` and `tracestate`, checked. Either is empty if it is absent or malformed, and there
/// is no state without a parent.
struct TraceContext {
  std::string parent;
  std::string state;
};

/// A parent of a later version becomes one of version 00, with only its `sampled` flag.
TraceContext checked_trace(std::string_view parent, std::string_view state);

/// The trace context in a call's `meta`.
TraceContext trace_in(const Value& meta);

}  // namespace rpcgate::telemetry
