#include "config/address.hpp"

#include <algorithm>
#include <cctype>
#include <stdexcept>

#include "config/wire.hpp"
#include "core/ascii.hpp"
#include "dialect/http_binding.hpp"

namespace rpcgate::config {
namespace {

bool is_made_of(std::string_view text, std::string_view punctuation) {
  return !text.empty() && std::ranges::all_of(text, [&](char each) {
    return std::isalnum(static_cast<unsigned char>(each)) != 0 ||
           punctuation.find(each) != std::string_view::npos;
  });
}

bool is_host(std::string_view text) {
  const bool is_ipv6 = text.starts_with('[') && text.ends_with(']');
  return is_ipv6 ? is_made_of(text.substr(1, text.size() - 2), ":.") : is_made_of(text, "-._");
}

std::string_view without_port(std::string_view authority) {
  const std::size_t colon = authority.find_last_not_of("0123456789");
  const bool has_port =
      colon != std::string_view::npos && colon + 1 < authority.size() && authority[colon] == ':';
  return has_port ? authority.substr(0, colon) : authority;
}

}  // namespace

Listener parse_listener(std::string_view url) {
  transport::Url parsed = transport::parse_url(url);
  if (carrier_of(parsed.scheme) == Carrier::websocket) {
    throw std::invalid_argument("write http:// or https://, which serve WebSocket too");
  }
  if (!parsed.credentials.empty())
    throw std::invalid_argument(
        "a listener's URL must not hold a user name or password; see the key \"auth\"");
  if (!parsed.is_http()) return {.url = std::move(parsed)};
  if (!parsed.target.empty() && parsed.target != "/") {
    throw std::invalid_argument("a listener's URL has no path; the key \"endpoints\" chooses paths");
  }
  parsed.target.clear();
  Listener listener{.url = parsed, .console = transport::is_loopback(parsed.host)};
  for (const dialect::Dialect& each : dialect::all_dialects()) {
    const std::string_view path = each.http->default_path();
    if (!path.empty()) listener.endpoints.emplace(path, &each);
  }
  return listener;
}

std::string parse_origin(std::string_view text) {
  // Pages opened from a file, and sandboxed frames, send the origin "null".
  if (text == "*" || text == "null") return std::string(text);
  const std::string origin = to_lower(text.ends_with('/') ? text.substr(0, text.size() - 1) : text);
  const std::size_t split = origin.find("://");
  const std::string scheme = origin.substr(0, split);
  const std::string authority = split == std::string::npos ? "" : origin.substr(split + 3);
  if (!is_made_of(scheme, "+-.") || !is_host(without_port(authority))) {
    throw std::invalid_argument(
        "not an origin; write the scheme, one exact ASCII host and any port, "
        "as in https://app.example, or \"*\" for all");
  }
  const bool has_default_port =
      (scheme == "http" && authority.ends_with(":80")) || (scheme == "https" && authority.ends_with(":443"));
  return has_default_port ? concat(scheme, "://", without_port(authority)) : origin;
}

std::string parse_host(std::string_view text) {
  if (!is_host(text)) {
    throw std::invalid_argument(
        "not a host name; write one exact name with no scheme or port, as in api.example");
  }
  return transport::host_of(text);
}

}  // namespace rpcgate::config
