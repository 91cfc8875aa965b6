#include "transport/url.hpp"

#include <arpa/inet.h>

#include <boost/url.hpp>
#ifdef RPCGATE_HEADER_ONLY_URL
#include <boost/url/src.hpp>
#endif
#include <array>
#include <charconv>
#include <stdexcept>

#include "core/text.hpp"
#include "transport/ascii.hpp"

namespace rpcgate::transport {
namespace {

namespace urls = boost::urls;

struct SchemeEntry {
  Scheme scheme;
  std::string_view name;
  std::uint16_t default_port;
};

constexpr std::array kSchemes{SchemeEntry{Scheme::http, "http", 80}, SchemeEntry{Scheme::ws, "ws", 80}};

const SchemeEntry& scheme_named(std::string_view name) {
  std::string known;
  for (const SchemeEntry& entry : kSchemes) {
    if (equals_ignoring_case(name, entry.name)) return entry;
    known += concat(known.empty() ? "" : " or ", entry.name, "://");
  }
  if (name.empty()) throw std::invalid_argument(concat("the URL has no scheme; start it with ", known));
  throw std::invalid_argument(concat("the URL scheme '", excerpt(name), "' is not supported; use ", known));
}

std::uint16_t parse_port(std::string_view digits) {
  std::uint16_t port = 0;
  if (std::from_chars(digits.data(), digits.data() + digits.size(), port).ec != std::errc()) {
    throw std::invalid_argument(concat("the port ", excerpt(digits), " is not between 0 and 65535"));
  }
  return port;
}

}  // namespace

std::string Url::authority() const {
  return host.find(':') == std::string::npos ? concat(host, ':', port) : concat('[', host, "]:", port);
}

std::string Url::display() const {
  const std::string_view name = std::ranges::find(kSchemes, scheme, &SchemeEntry::scheme)->name;
  return concat(name, "://", authority(), std::string_view(target).substr(0, target.find('?')));
}

Url parse_url(std::string_view text) {
  const std::size_t scheme_end = text.find("://");
  const SchemeEntry& scheme = scheme_named(text.substr(0, scheme_end == text.npos ? 0 : scheme_end));
  const auto parsed = urls::parse_uri(text);
  if (!parsed) {
    throw std::invalid_argument(
        concat("the URL is malformed; write it as ", scheme.name,
               "://host:port/path, with IPv6 addresses in brackets and special characters percent-encoded"));
  }
  if (parsed->has_userinfo()) throw std::invalid_argument("the URL must not hold a user name or password");
  if (parsed->has_fragment()) throw std::invalid_argument("the URL must not hold a #fragment");

  Url url{.scheme = scheme.scheme, .host = to_lower(std::string_view(parsed->encoded_host_address()))};
  if (url.host.empty()) throw std::invalid_argument("the URL has no host");
  url.port = parsed->port().empty() ? scheme.default_port : parse_port(parsed->port());
  url.target = std::string_view(parsed->encoded_path());
  if (parsed->has_query()) url.target += concat('?', std::string_view(parsed->encoded_query()));
  return url;
}

bool is_loopback(std::string_view host) {
  const std::string name = to_lower(host);
  if (name == "localhost" || name.ends_with(".localhost")) return true;
  if (in_addr v4{}; inet_pton(AF_INET, name.c_str(), &v4) == 1)
    return ntohl(v4.s_addr) >> 24 == IN_LOOPBACKNET;
  in6_addr v6{};
  return inet_pton(AF_INET6, name.c_str(), &v6) == 1 && IN6_IS_ADDR_LOOPBACK(&v6);
}

std::string host_of(std::string_view authority) {
  const std::size_t bracket = authority.starts_with('[') ? authority.find(']') : authority.npos;
  if (bracket != authority.npos) return to_lower(authority.substr(1, bracket - 1));
  return to_lower(authority.substr(0, authority.find(':')));
}

std::optional<std::string> percent_decode(std::string_view text) {
  std::string decoded;
  for (std::size_t escape = 0; (escape = text.find('%')) != text.npos; text.remove_prefix(escape + 3)) {
    if (text.size() - escape < 3) return std::nullopt;
    const char* digits = text.data() + escape + 1;
    unsigned char byte = 0;
    if (std::from_chars(digits, digits + 2, byte, 16).ptr != digits + 2) return std::nullopt;
    decoded.append(text.substr(0, escape)).push_back(static_cast<char>(byte));
  }
  decoded += text;
  return decoded;
}

std::string percent_encode_segment(std::string_view text) {
  // Left as they are, these two would step through the server's paths.
  if (text == ".") return "%2E";
  if (text == "..") return "%2E%2E";
  return urls::encode(text, urls::pchars);
}

}  // namespace rpcgate::transport
