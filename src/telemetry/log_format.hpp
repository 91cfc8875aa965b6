#pragma once

#include <span>
#include <string>
#include <string_view>

#include "core/log.hpp"

/// What follows the time and level in a log line. Whatever bytes go in, one line of UTF-8 comes out.
namespace rpcgate::telemetry {

/// `source: message name=value ...`
std::string text_entry(std::string_view source, std::string_view message, std::span<const LogField> fields);
/// Members of a JSON object, without its braces.
std::string json_entry(std::string_view source, std::string_view message, std::span<const LogField> fields);

}  // namespace rpcgate::telemetry
