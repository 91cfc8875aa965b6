#pragma once

#include <array>

namespace rpcgate::transport {

/// A range of IP addresses. An IPv4 range is kept in its IPv6-mapped form.
struct Network {
  std::array<unsigned char, 16> address{};
  unsigned prefix_bits = 0;

  bool operator==(const Network&) const = default;
};

}  // namespace rpcgate::transport
