#include "gateway/site/browser_policy.hpp"

#include <algorithm>

#include "core/ascii.hpp"

namespace rpcgate::gateway {
namespace {

bool contains(const std::vector<std::string>& list, std::string_view entry) {
  return std::ranges::find(list, entry) != list.end();
}

/// The scheme is not compared: a proxy in front may be the one that speaks TLS.
bool is_own_origin(std::string_view origin, std::string_view host) {
  const std::size_t separator = origin.find("://");
  return separator != std::string_view::npos && !host.empty() &&
         origin.substr(separator + 3) == to_lower(host);
}

}  // namespace

FaultRef check_host(const config::Listener& listener, const transport::RequestHead& head) {
  if (!head.has_header("host")) return {};
  const std::string host = transport::host_of(head.header("host"));
  if (transport::is_loopback(host) || contains(listener.hosts, host)) return {};
  return make_fault(Code::forbidden, "the Host '", excerpt(host),
                    "' is not allowed; add it to the listener's `hosts`");
}

FaultRef check_origin(const config::Listener& listener, const transport::RequestHead& head) {
  if (!head.has_header("origin")) return {};
  const std::string origin = to_lower(head.header("origin"));
  if (contains(listener.origins, "*") || contains(listener.origins, origin) ||
      is_own_origin(origin, head.header("host")))
    return {};
  return make_fault(Code::forbidden, "the Origin '", excerpt(origin),
                    "' is not allowed; add it to the listener's `origins`, or pass --origin");
}

transport::Headers cors_headers(const transport::RequestHead& head) {
  if (!head.has_header("origin")) return {};
  return {{"Access-Control-Allow-Origin", std::string(head.header("origin"))}, {"Vary", "Origin"}};
}

transport::HttpResponse preflight_response(const transport::RequestHead& head) {
  transport::Headers headers = cors_headers(head);
  const std::string_view asked = head.header("access-control-request-headers");
  headers.emplace_back("Access-Control-Allow-Methods", "GET, POST, OPTIONS");
  headers.emplace_back("Access-Control-Allow-Headers", asked.empty() ? "authorization, content-type" : asked);
  headers.emplace_back("Access-Control-Max-Age", "600");
  if (head.has_header("access-control-request-private-network"))
    headers.emplace_back("Access-Control-Allow-Private-Network", "true");
  return {.status = 204, .headers = std::move(headers)};
}

}  // namespace rpcgate::gateway
