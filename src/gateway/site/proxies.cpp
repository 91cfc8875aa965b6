#include "gateway/site/proxies.hpp"

#include "core/ascii.hpp"
#include "gateway/site/request.hpp"
#include "json/walk.hpp"
#include "transport/ip_address.hpp"

namespace rpcgate::gateway {
namespace {

bool comes_from_proxy(const config::Listener& listener, const transport::HttpExchange& exchange) {
  if (listener.trusted_proxies.empty()) return false;
  const auto peer = transport::parse_ip_address(exchange.remote_address());
  return peer && transport::is_in_networks(*peer, listener.trusted_proxies);
}

std::string_view take_last_entry(std::string_view& list) {
  const std::size_t comma = list.rfind(',');
  const bool is_only = comma == std::string_view::npos;
  const std::string_view entry = list.substr(is_only ? 0 : comma + 1);
  list = list.substr(0, is_only ? 0 : comma);
  return json::trim(entry);
}

}  // namespace

std::string caller_address(const config::Listener& listener, const transport::HttpExchange& exchange) {
  if (!comes_from_proxy(listener, exchange)) return exchange.remote_address();
  const std::string header = joined_header(exchange.head(), "x-forwarded-for");
  std::optional<transport::IpAddress> caller;
  for (std::string_view rest = header; !rest.empty();) {
    const std::string_view entry = take_last_entry(rest);
    if (entry.empty()) continue;
    const auto address = transport::parse_ip_address(entry);
    // No proxy vouches for what stands left of an entry that is no address, so the last proxy is the caller.
    if (!address) break;
    caller = address;
    if (!transport::is_in_networks(*address, listener.trusted_proxies)) break;
  }
  return caller ? transport::format_ip_address(*caller) : exchange.remote_address();
}

bool caller_uses_tls(const config::Listener& listener, const transport::HttpExchange& exchange) {
  if (!comes_from_proxy(listener, exchange)) return listener.url->is_secure();
  // In a chain of proxies, the first is the one that met the caller.
  const std::string_view header = exchange.head().header("x-forwarded-proto");
  const std::string_view scheme = json::trim(header.substr(0, header.find(',')));
  if (scheme.empty()) return listener.url->is_secure();
  return equals_ignoring_case(scheme, "https") || equals_ignoring_case(scheme, "wss");
}

}  // namespace rpcgate::gateway
