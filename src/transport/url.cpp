#include "transport/url.hpp"

#include <arpa/inet.h>

#include <boost/url.hpp>
#ifdef RPCGATE_HEADER_ONLY_URL
#include <boost/url/src.hpp>
#endif
#include <array>
#include <charconv>
#include <stdexcept>

#include "core/ascii.hpp"
#include "core/text.hpp"

namespace rpcgate::transport {
namespace {

namespace urls = boost::urls;

struct SchemeEntry {
  Scheme scheme;
  std::string_view prefix;
  /// Only schemes that have one take a path.
  std::optional<std::uint16_t> default_port;
};

constexpr std::array<SchemeEntry, 8> kSchemes{{{Scheme::http, "http://", 80},
                                               {Scheme::https, "https://", 443},
                                               {Scheme::ws, "ws://", 80},
                                               {Scheme::wss, "wss://", 443},
                                               {Scheme::tcp, "tcp://"},
                                               {Scheme::unix_socket, "unix://"},
                                               {Scheme::udp, "udp://"},
                                               {Scheme::stdio, "stdio:"}}};

const SchemeEntry& scheme_of(std::string_view url) {
  std::string known;
  for (const SchemeEntry& entry : kSchemes) {
    if (equals_ignoring_case(url.substr(0, entry.prefix.size()), entry.prefix)) return entry;
    known += concat(known.empty() ? "" : &entry == &kSchemes.back() ? " or " : ", ", entry.prefix);
  }
  const std::size_t end = url.find("://");
  if (end == 0 || end == url.npos || url.find_first_of(":/?") < end)
    throw std::invalid_argument(concat("the URL has no scheme; start it with ", known));
  throw std::invalid_argument(
      concat("the URL scheme '", excerpt(url.substr(0, end)), "' is not supported; use ", known));
}

Url parse_local_url(Scheme scheme, std::string_view path) {
  if (scheme == Scheme::stdio && !path.empty() && path != "//")
    throw std::invalid_argument("nothing may follow 'stdio:'");
  if (scheme == Scheme::stdio) return {.scheme = scheme};
  if (path.empty() || path.find('\0') != path.npos)
    throw std::invalid_argument("the URL names no socket file; write it as unix:///path/to/socket");
  return {.scheme = scheme, .target = std::string(path)};
}

std::uint16_t parse_port(std::string_view digits) {
  std::uint16_t port = 0;
  if (std::from_chars(digits.data(), digits.data() + digits.size(), port).ec != std::errc()) {
    throw std::invalid_argument(concat("the port ", excerpt(digits), " is not between 0 and 65535"));
  }
  return port;
}

const SchemeEntry& entry_of(Scheme scheme) {
  return *std::ranges::find(kSchemes, scheme, &SchemeEntry::scheme);
}

/// Where the host starts, if it starts with a digit. Boost 1.81 cannot read a name such as 10.0.0.1.example.
std::optional<std::size_t> numeric_host_start(std::string_view url, std::size_t authority_start) {
  const std::size_t at_sign = url.substr(0, url.find_first_of("/?#", authority_start)).rfind('@');
  const std::size_t start = at_sign == url.npos ? authority_start : at_sign + 1;
  return start < url.size() && url[start] >= '0' && url[start] <= '9' ? std::optional(start) : std::nullopt;
}

std::string credentials_in(const urls::url_view& url, const SchemeEntry& scheme) {
  if (url.encoded_userinfo().empty()) return {};
  if (!scheme.default_port)
    throw std::invalid_argument(concat("a ", scheme.prefix, " URL must not hold a user name or password"));
  const std::string pair = percent_decode(std::string_view(url.encoded_userinfo())).value_or("");
  return url.has_password() ? pair : pair + ':';
}

/// Takes the steps "." and ".." out of the path of a target.
std::string without_dot_segments(std::string_view target) {
  const std::string_view query = target.substr(std::min(target.find('?'), target.size()));
  std::string path;
  for (std::string_view rest = target.substr(0, target.size() - query.size()); !rest.empty();) {
    const std::string_view step = rest.substr(0, rest.find('/', 1));
    rest.remove_prefix(step.size());
    if (step == "/.." && !path.empty()) path.erase(path.rfind('/'));
    const bool is_dots = step == "/." || step == "/..";
    if (!is_dots || rest.empty()) path += is_dots ? "/" : step;
  }
  return concat(path, query);
}

std::string absolute_location(const Url& base, std::string_view location) {
  const std::size_t mark = location.find_first_of(":/?");
  if (mark != location.npos && location[mark] == ':') return std::string(location);
  const std::string_view prefix = entry_of(base.scheme).prefix;
  if (location.starts_with("//")) return concat(prefix, location.substr(2));
  const std::string origin = concat(prefix, base.authority());
  if (location.starts_with('/')) return concat(origin, location);
  std::string path = base.target.substr(0, base.target.find('?'));
  if (path.empty()) path = "/";
  if (!location.empty() && !location.starts_with('?')) path.erase(path.rfind('/') + 1);
  return concat(origin, path, location);
}

}  // namespace

std::string Url::host_header() const {
  std::string text = authority();
  if (entry_of(scheme).default_port == port) text.erase(text.rfind(':'));
  return text;
}

std::string Url::authority() const {
  return host.find(':') == std::string::npos ? concat(host, ':', port) : concat('[', host, "]:", port);
}

std::string Url::place() const {
  return scheme == Scheme::unix_socket || scheme == Scheme::stdio ? target : authority();
}

std::string Url::display() const {
  const SchemeEntry& entry = entry_of(scheme);
  return concat(entry.prefix, place(), entry.default_port ? target.substr(0, target.find('?')) : "");
}

Url parse_url(std::string_view text) {
  const SchemeEntry& scheme = scheme_of(text);
  if (scheme.scheme == Scheme::unix_socket || scheme.scheme == Scheme::stdio)
    return parse_local_url(scheme.scheme, text.substr(scheme.prefix.size()));

  // A letter before a leading digit makes Boost read the host as a name. It is taken off again below.
  std::string spelling(text);
  const std::optional<std::size_t> numeric_host = numeric_host_start(text, scheme.prefix.size());
  if (numeric_host) spelling.insert(*numeric_host, "x");
  const auto parsed = urls::parse_uri(spelling);
  // Boost 1.81 takes what follows the digits of a port for a path.
  if (!parsed || (!parsed->encoded_path().empty() && !parsed->is_path_absolute())) {
    throw std::invalid_argument(concat(
        "the URL is malformed; write it as ", scheme.prefix, "host:port", scheme.default_port ? "/path" : "",
        ", with IPv6 addresses in brackets and special characters percent-encoded"));
  }
  if (parsed->has_fragment()) throw std::invalid_argument("the URL must not hold a #fragment");

  Url url{.scheme = scheme.scheme, .host = to_lower(std::string_view(parsed->encoded_host_address()))};
  if (numeric_host) url.host.erase(0, 1);
  url.credentials = credentials_in(*parsed, scheme);
  if (url.host.empty()) throw std::invalid_argument("the URL has no host");
  const std::optional<std::uint16_t> port =
      parsed->port().empty() ? scheme.default_port : parse_port(parsed->port());
  if (!port)
    throw std::invalid_argument(concat("the URL has no port; write it as ", scheme.prefix, "host:port"));
  url.port = *port;
  url.target = std::string_view(parsed->encoded_path());
  if (parsed->has_query()) url.target += concat('?', std::string_view(parsed->encoded_query()));
  if (scheme.default_port) return url;
  if (url.target.size() > 1) throw std::invalid_argument(concat("a ", scheme.prefix, " URL takes no path"));
  url.target.clear();
  return url;
}

std::optional<Url> resolve_location(const Url& base, std::string_view location) {
  Url url;
  try {
    url = parse_url(absolute_location(base, location.substr(0, location.find('#'))));
  } catch (const std::invalid_argument&) {
    return std::nullopt;
  }
  if (!entry_of(url.scheme).default_port) return std::nullopt;
  const Scheme plain = base.is_http() ? Scheme::http : Scheme::ws;
  const Scheme secure = base.is_http() ? Scheme::https : Scheme::wss;
  url.scheme = url.is_secure() ? secure : plain;
  url.target = without_dot_segments(url.target);
  return url;
}

bool is_address(const std::string& host) {
  in6_addr address{};
  return inet_pton(AF_INET, host.c_str(), &address) == 1 || inet_pton(AF_INET6, host.c_str(), &address) == 1;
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
