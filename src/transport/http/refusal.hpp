#pragma once

#include <cstdint>
#include <ctime>
#include <optional>
#include <string>
#include <string_view>

namespace rpcgate::transport {

/// The start of a server's text as one line of UTF-8, without the tags of an HTML page. Empty if it is not
/// text.
std::string readable_excerpt(std::string_view text);

/// The seconds that the value of a Retry-After header stands for, be it a number or a date.
std::optional<std::uint32_t> parse_retry_after(std::string_view value, std::time_t now);

}  // namespace rpcgate::transport
