#include "config/security.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <set>

#include "config/files.hpp"
#include "config/jwt.hpp"
#include "config/values.hpp"
#include "core/ascii.hpp"

namespace rpcgate::config {
namespace {

using transport::TlsOptions;

/// The gateway writes these itself; a second one would break the framing of the request.
constexpr std::array<std::string_view, 6> kTransportHeaders{"connection",        "content-length",
                                                            "transfer-encoding", "upgrade",
                                                            "sec-websocket-key", "sec-websocket-version"};

/// These describe one connection or one body, and would be false of the message that the gateway sends.
constexpr auto kUnforwardableHeaders = std::to_array<std::string_view>(
    {"connection", "keep-alive", "proxy-connection", "proxy-authenticate", "proxy-authorization", "te",
     "trailer", "transfer-encoding", "upgrade", "http2-settings", "expect", "host", "content-length",
     "content-type", "content-encoding", "accept-encoding"});

std::string read_token(const YamlNode& node) {
  std::string token = read_name(node);
  if (std::ranges::any_of(token, [](unsigned char each) { return each <= ' ' || each == 0x7F; })) {
    node.fail("a token cannot hold spaces or line breaks; give it alone, without \"Bearer\"");
  }
  return token;
}

void read_bearer(const YamlNode& node, Auth& auth) {
  const YamlNode tokens = node.secret();
  auth.bearer = tokens.is_scalar() ? std::vector{read_token(tokens)} : read_list(tokens, read_token);
  if (auth.bearer.empty()) node.fail("lists no token, so nobody could call");
}

void read_jwt(const YamlNode& map, Auth& auth) { auth.jwt = read_jwt_section(map); }

void read_tls_cert(const YamlNode& node, TlsOptions& tls) { tls.cert = read_certificate_path(node); }
void read_tls_key(const YamlNode& node, TlsOptions& tls) { tls.key = read_pem_path(node, "PRIVATE KEY"); }
void read_tls_ca(const YamlNode& node, TlsOptions& tls) { tls.ca = read_certificate_path(node); }

void read_tls_verify(const YamlNode& node, TlsOptions& tls) {
  tls.verify = read_bool(node);
  if (!tls.verify && !tls.ca.empty()) node.fail("false leaves \"ca\" unused; remove one of them");
}

constexpr auto kListenerTlsKeys = std::to_array<Key<TlsOptions>>({
    {"cert", read_tls_cert, {.required = true}},
    {"key", read_tls_key, {.required = true}},
    {"client_ca", read_tls_ca},
});

constexpr auto kUpstreamTlsKeys = std::to_array<Key<TlsOptions>>({
    {"ca", read_tls_ca},
    {"cert", read_tls_cert},
    {"key", read_tls_key, {.required = true, .needs = "cert"}},
    {"verify", read_tls_verify},
});

bool is_header_name(std::string_view name) {
  return !name.empty() && std::ranges::all_of(name, [](char each) {
    return std::isalnum(static_cast<unsigned char>(each)) != 0 ||
           std::string_view("!#$%&'*+-.^_`|~").find(each) != std::string_view::npos;
  });
}

void read_cookie_name(const YamlNode& node, Auth& auth) {
  auth.cookie = read_name(node);
  if (!is_header_name(*auth.cookie))
    node.fail("not a cookie's name; use letters, digits, - and _, as in session");
}

constexpr auto kAuthKeys =
    std::to_array<Key<Auth>>({{"bearer", read_bearer}, {"jwt", read_jwt}, {"cookie", read_cookie_name}});

}  // namespace

Auth read_auth(const YamlNode& map) {
  Auth auth;
  read_section(map.secret(), kAuthKeys, auth);
  if (auth.bearer.empty() && !auth.jwt)
    map.fail(R"(needs "bearer" or "jwt"; remove it to let everyone call)");
  return auth;
}

TlsOptions read_listener_tls(const YamlNode& map) {
  TlsOptions tls;
  read_section(map, kListenerTlsKeys, tls);
  return tls;
}

TlsOptions read_upstream_tls(const YamlNode& map) {
  TlsOptions tls;
  read_section(map, kUpstreamTlsKeys, tls);
  return tls;
}

std::string read_certificate_path(const YamlNode& node) { return read_pem_path(node, "CERTIFICATE"); }

transport::Headers read_headers(const YamlNode& map) {
  transport::Headers headers;
  std::set<std::string> seen;
  for (const auto& [key, value] : map.secret().entries()) {
    const std::string name = to_lower(key.text());
    if (!is_header_name(name)) key.fail("not a header's name; write each header as Name: value");
    if (std::ranges::count(kTransportHeaders, name) != 0)
      key.fail("the gateway sets ", key.quoted(), " itself");
    if (!seen.insert(name).second) key.fail(key.quoted(), " is listed twice");
    std::string text = value.secret().text();
    if (std::ranges::any_of(
            text, [](unsigned char each) { return (each < ' ' && each != '\t') || each == 0x7F; })) {
      value.fail("a header's value cannot hold a line break or another control character");
    }
    headers.emplace_back(key.text(), std::move(text));
  }
  return headers;
}

std::vector<std::string> read_forward_headers(const YamlNode& list) {
  std::vector<std::string> names;
  for (const YamlNode& item : list.items()) {
    std::string name = to_lower(item.text());
    if (!is_header_name(name) || name.find('*') != std::string::npos)
      item.fail(item.quoted(), " is not a header's name; list each name in full");
    if (std::ranges::count(kUnforwardableHeaders, name) != 0 || name.starts_with("sec-websocket-"))
      item.fail(item.quoted(),
                " describes the caller's own connection or body, so it cannot be passed on; remove it");
    if (std::ranges::count(names, name) != 0) item.fail(item.quoted(), " is listed twice");
    names.push_back(std::move(name));
  }
  return names;
}

KeyNames auth_keys() { return names_of(kAuthKeys); }
KeyNames listener_tls_keys() { return names_of(kListenerTlsKeys); }
KeyNames upstream_tls_keys() { return names_of(kUpstreamTlsKeys); }

}  // namespace rpcgate::config
