#pragma once

#include <string_view>

/// Reads the values of Content-Type and Accept.
namespace rpcgate::dialect {

/// The value of the parameter with this lower-case name, without quotes; empty if there is none.
std::string_view media_parameter(std::string_view media_type, std::string_view name);

/// Whether an Accept header ranks `wanted` above `usual`, or names `wanted` and ranks the two alike. Both are
/// in lower case. The most specific range that matches a type gives its rank (RFC 9110, 12.5.1).
bool prefers_media_type(std::string_view accept, std::string_view wanted, std::string_view usual);

}  // namespace rpcgate::dialect
