#include "transport/http/rules.hpp"

#include <arpa/inet.h>

#include <algorithm>
#include <array>

#include "core/ascii.hpp"
#include "transport/url.hpp"

namespace rpcgate::transport {
namespace {

constexpr bool is_decimal_digit(char byte) { return byte >= '0' && byte <= '9'; }

constexpr bool is_host_name_character(char byte) {
  const char lower = to_lower(byte);
  return (lower >= 'a' && lower <= 'z') || is_decimal_digit(byte) || byte == '.' ||
         std::string_view("-_~%!$&'()*+,;=").find(byte) != std::string_view::npos;
}

bool is_host(std::string_view host) {
  if (host.starts_with('[') && host.ends_with(']')) {
    in6_addr address{};
    return inet_pton(AF_INET6, std::string(host.substr(1, host.size() - 2)).c_str(), &address) == 1;
  }
  return std::ranges::all_of(host, is_host_name_character) &&
         (host.find('%') == host.npos || percent_decode(host));
}

bool is_host_and_port(std::string_view text) {
  const std::size_t colon = text.ends_with(']') ? text.npos : text.rfind(':');
  if (colon == text.npos) return is_host(text);
  return colon > 0 && is_host(text.substr(0, colon)) &&
         std::ranges::all_of(text.substr(colon + 1), is_decimal_digit);
}

/// Empty unless `target` is a whole URL of a scheme that HTTP serves.
std::string_view authority_in(std::string_view target) {
  for (const std::string_view scheme : std::array{"http://", "https://", "ws://", "wss://"}) {
    if (!equals_ignoring_case(target.substr(0, scheme.size()), scheme)) continue;
    target.remove_prefix(scheme.size());
    return target.substr(0, target.find_first_of("/?"));
  }
  return {};
}

std::optional<HttpViolation> check_host_field(const HttpHead& request) {
  const std::optional<std::string_view> host = request.field("host");
  if (!host && request.is_http_1_1) return HttpViolation{"HTTP/1.1 needs a Host header"};
  if (!host) return std::nullopt;
  if (request.count("host") > 1) return HttpViolation{"there is more than one Host header"};
  if (!is_host_and_port(*host)) return HttpViolation{"the Host header is not a host with an optional port"};
  return std::nullopt;
}

}  // namespace

std::optional<HttpViolation> settle_target(HttpHead& request) {
  if (const auto violation = check_host_field(request)) return violation;
  const std::string_view target = request.target;
  // Browsers send `|`, `[` and a few more unescaped, so other ASCII passes.
  if (std::ranges::any_of(target, [](unsigned char byte) { return byte == '#' || byte > '~'; }))
    return HttpViolation{"the target has a # or a byte outside ASCII; percent-encode it"};
  if (request.method == "CONNECT") return HttpViolation{"CONNECT is for proxies"};
  if (target.starts_with('/') || (target == "*" && request.method == "OPTIONS")) return std::nullopt;

  const std::string_view authority = authority_in(target);
  if (authority.empty() || !is_host_and_port(authority))
    return HttpViolation{"the target is neither a path nor an HTTP URL with a valid host"};
  request.set_field("host", authority);
  return std::nullopt;
}

std::optional<HttpViolation> check_transfer_coding(const HttpHead& head, bool is_chunked) {
  constexpr unsigned kNotImplemented = 501;
  const std::optional<std::string_view> codings = head.field("transfer-encoding");
  if (!codings) return std::nullopt;
  if (!head.is_http_1_1) return HttpViolation{"bad Transfer-Encoding: HTTP/1.0 has none"};
  if (head.content_length) return HttpViolation{"bad Transfer-Encoding: there is a Content-Length too"};
  if (!is_chunked) return HttpViolation{"bad Transfer-Encoding: it must end in a single `chunked`"};
  if (head.count("transfer-encoding") == 1 && equals_ignoring_case(*codings, "chunked")) return std::nullopt;
  // Beast stops reading a list at what it does not understand, as in `chunked;x`.
  if (equals_ignoring_case(codings->substr(0, std::string_view("chunked").size()), "chunked"))
    return HttpViolation{"bad Transfer-Encoding: nothing may follow `chunked`"};
  return HttpViolation{"bad Transfer-Encoding: only `chunked` is supported", kNotImplemented};
}

bool has_folded_line(std::string_view lines) {
  for (std::size_t end = lines.find('\n'); end != lines.npos; end = lines.find('\n', end + 1)) {
    const std::string_view next = lines.substr(end + 1);
    if (next.starts_with(' ') || next.starts_with('\t')) return true;
  }
  return false;
}

bool has_control_character(std::string_view text) {
  return std::ranges::any_of(
      text, [](unsigned char byte) { return (byte < ' ' && byte != '\t') || byte == '\x7F'; });
}

}  // namespace rpcgate::transport
