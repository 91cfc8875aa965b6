#pragma once

#include <string>
#include <string_view>

#include "core/value.hpp"

namespace rpcgate::telemetry {

/// Returns the four known fields of a W3C `traceparent`, or nothing if the text is malformed.
std::string_view checked_traceparent(std::string_view text);

/// Returns the `traceparent` in a call's `meta`, or nothing if it is absent or malformed.
std::string traceparent_in(const Value& meta);

}  // namespace rpcgate::telemetry
