#pragma once

#include <string>
#include <string_view>

#include "core/value.hpp"

namespace rpcgate::telemetry {

/// A W3C trace context; empty if the text is malformed.
std::string_view checked_traceparent(std::string_view text);

/// The one in a call's `meta`; empty unless it is valid.
std::string traceparent_in(const Value& meta);

}  // namespace rpcgate::telemetry
