#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace rpcgate::transport {

enum class Scheme { http, https, ws, wss, tcp, unix_socket, udp, stdio };

struct Url {
  Scheme scheme = Scheme::http;
  std::string host;  ///< A name or an address; IPv6 without brackets.
  std::uint16_t port = 0;
  std::string target;       ///< Path and query, still percent-encoded; may be empty. Or a Unix socket's file.
  std::string credentials;  ///< `user:password`, decoded; empty if there are none.

  /// `host:port`.
  std::string authority() const;
  /// The authority, without the port if that is the scheme's own.
  std::string host_header() const;
  bool has_origin_of(const Url& other) const {
    return scheme == other.scheme && host == other.host && port == other.port;
  }
  /// The authority, or a Unix socket's file.
  std::string place() const;
  bool is_http() const { return scheme == Scheme::http || scheme == Scheme::https; }
  bool is_secure() const { return scheme == Scheme::https || scheme == Scheme::wss; }
  /// For messages: leaves out the query, which may hold a secret.
  std::string display() const;
  bool operator==(const Url&) const = default;
};

/// In `unix://PATH`, the path is taken as written, and may be relative. Throws std::invalid_argument with the
/// cause.
Url parse_url(std::string_view text);

/// Where the value of a Location header leads from `base`. The result is a WebSocket URL if `base` is one,
/// and otherwise an HTTP URL. Nothing if there is no such URL.
std::optional<Url> resolve_location(const Url& base, std::string_view location);

/// Whether the host is an IPv4 or IPv6 address, and not a name.
bool is_address(const std::string& host);

/// `localhost`, a name under `.localhost`, 127.0.0.0/8 or ::1.
bool is_loopback(std::string_view host);

/// The host of a Host header, in lower case, without port or brackets.
std::string host_of(std::string_view authority);

/// Nothing if an escape is malformed.
std::optional<std::string> percent_decode(std::string_view text);
/// Encodes all that cannot stand in one path segment.
std::string percent_encode_segment(std::string_view text);

}  // namespace rpcgate::transport
