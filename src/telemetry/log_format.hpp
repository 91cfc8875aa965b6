#pragma once

#include <span>
#include <string>
#include <string_view>

#include "core/log.hpp"

namespace rpcgate::telemetry {

/// Returns `source: message name=value ...`.
std::string text_entry(std::string_view source, std::string_view message, std::span<const LogField> fields);
/// Returns the members of a JSON object, without its braces.
std::string json_entry(std::string_view source, std::string_view message, std::span<const LogField> fields);

/// The form of a log line. Whatever bytes go in, one line of UTF-8 comes out.
struct LogFormat {
  /// The spdlog pattern that writes the time and level, and puts the entry at `%v`.
  const char* pattern;
  decltype(&text_entry) entry;
};

inline constexpr LogFormat kTextFormat{"%Y-%m-%dT%H:%M:%S.%eZ %-7l %v", text_entry};
inline constexpr LogFormat kJsonFormat{R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l",%v})", json_entry};

}  // namespace rpcgate::telemetry
