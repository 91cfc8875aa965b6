#pragma once

#include <string>
#include <string_view>

#include "config/config.hpp"

/// What the config file and the command line both say about a listener.
/// The parsers throw std::invalid_argument with the cause.
namespace rpcgate::config {

inline constexpr std::string_view kDefaultListenUrl = "http://127.0.0.1:8080";

/// An HTTP listener gets every dialect at its default path.
Listener parse_listener(std::string_view url);
/// Gives the origin as browsers send it.
std::string parse_origin(std::string_view text);
std::string parse_host(std::string_view text);

}  // namespace rpcgate::config
