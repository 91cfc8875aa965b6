#include "transport/ip_address.hpp"

#include <arpa/inet.h>

#include <algorithm>
#include <charconv>
#include <stdexcept>

#include "core/text.hpp"

namespace rpcgate::transport {
namespace {

constexpr std::array<unsigned char, 12> kMappedIpv4{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF};
constexpr unsigned kIpv4Bits = 32;
constexpr unsigned kIpv6Bits = 128;

std::optional<IpAddress> parse_bare_ip(std::string_view text) {
  if (text.find('\0') != std::string_view::npos) return std::nullopt;
  const std::string terminated(text);
  IpAddress address{};
  if (inet_pton(AF_INET6, terminated.c_str(), address.data()) == 1) return address;
  std::ranges::copy(kMappedIpv4, address.begin());
  if (inet_pton(AF_INET, terminated.c_str(), &address[kMappedIpv4.size()]) == 1) return address;
  return std::nullopt;
}

std::optional<unsigned> number_up_to(std::string_view text, unsigned most) {
  unsigned number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size() || number > most) return std::nullopt;
  return number;
}

std::string_view strip_ip_port(std::string_view text) {
  const std::size_t colon = text.rfind(':');
  if (colon == std::string_view::npos || !number_up_to(text.substr(colon + 1), 0xFFFF)) return text;
  const std::string_view host = text.substr(0, colon);
  return host.ends_with(']') || host.find(':') == std::string_view::npos ? host : text;
}

bool network_has(const Network& network, const IpAddress& address) {
  const unsigned whole = network.prefix_bits / 8;
  const unsigned rest = network.prefix_bits % 8;
  if (!std::equal(address.begin(), address.begin() + whole, network.address.begin())) return false;
  return rest == 0 || (address[whole] ^ network.address[whole]) >> (8 - rest) == 0;
}

}  // namespace

std::optional<IpAddress> parse_ip_address(std::string_view text) {
  text = strip_ip_port(text);
  if (text.starts_with('[') && text.ends_with(']')) text = text.substr(1, text.size() - 2);
  return parse_bare_ip(text.substr(0, text.find('%', text.find(':'))));
}

std::string format_ip_address(const IpAddress& address) {
  std::array<char, INET6_ADDRSTRLEN> text{};
  if (std::equal(kMappedIpv4.begin(), kMappedIpv4.end(), address.begin()))
    return inet_ntop(AF_INET, &address[kMappedIpv4.size()], text.data(), text.size());
  return concat('[', inet_ntop(AF_INET6, address.data(), text.data(), text.size()), ']');
}

Network parse_network(const std::string& text) {
  const std::size_t slash = text.find('/');
  const std::string_view host = std::string_view(text).substr(0, slash);
  const std::optional<IpAddress> address = parse_bare_ip(host);
  if (!address) {
    throw std::invalid_argument(
        concat("expected an IP address, or a range such as 10.0.0.0/8, found \"", excerpt(text), '"'));
  }
  const unsigned most = host.find(':') == std::string_view::npos ? kIpv4Bits : kIpv6Bits;
  const std::optional<unsigned> bits =
      slash == std::string::npos ? most : number_up_to(std::string_view(text).substr(slash + 1), most);
  if (!bits) throw std::invalid_argument(concat("the length after the slash must be from 0 to ", most));
  return {*address, kIpv6Bits - most + *bits};
}

bool is_in_networks(const IpAddress& address, std::span<const Network> networks) {
  return std::ranges::any_of(networks, [&](const Network& each) { return network_has(each, address); });
}

}  // namespace rpcgate::transport
