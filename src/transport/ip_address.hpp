#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "transport/network.hpp"

namespace rpcgate::transport {

/// An IPv4 address is kept in its IPv6-mapped form.
using IpAddress = std::array<unsigned char, 16>;

/// Reads `192.0.2.1`, `2001:db8::1` or `[2001:db8::1]`. A port or an IPv6 zone is dropped.
std::optional<IpAddress> parse_ip_address(std::string_view text);
/// The one usual spelling of the address. IPv6 is in brackets.
std::string format_ip_address(const IpAddress& address);

/// Reads `10.0.0.0/8`, `fd00::/8` or a bare address. Throws std::invalid_argument.
Network parse_network(const std::string& text);
bool is_in_networks(const IpAddress& address, std::span<const Network> networks);

}  // namespace rpcgate::transport
