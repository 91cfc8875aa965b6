#include "gateway/caller/auth_cookie.hpp"

#include <algorithm>
#include <cstdlib>

#include "codec/json.hpp"
#include "core/ascii.hpp"
#include "core/rewrite.hpp"
#include "gateway/caller/principal.hpp"
#include "json/base64.hpp"
#include "json/walk.hpp"

namespace rpcgate::gateway {
namespace {

/// Browsers drop a cookie whose name and value are longer together.
constexpr std::size_t kLongestCookie = 4096;
/// Browsers keep no cookie for more than 400 days.
constexpr double kLongestCookieSeconds = 400.0 * 24 * 60 * 60;
constexpr std::size_t kCookieClaimsDepth = 32;

template <class... Parts>
[[noreturn]] void refuse_cookie_value(const Parts&... why) {
  refuse(Code::bad_upstream_reply, "the member that `cookie_from` names cannot be a cookie: it ", why...);
}

bool is_cookie_octet(char each) {
  return each > ' ' && each <= '~' && each != '"' && each != ',' && each != ';' && each != '\\';
}

std::string cookie_value_of(const Value& token, std::size_t room) {
  if (!token.is(Kind::string)) refuse_cookie_value("is ", describe(token), ", not a string or null");
  std::string text = token.text();
  if (text.empty()) refuse_cookie_value("is empty; a null clears the cookie");
  if (text.size() > room) refuse_cookie_value("has ", text.size(), " bytes, and browsers keep only ", room);
  if (!std::ranges::all_of(text, is_cookie_octet))
    refuse_cookie_value(
        "holds a space, quote, comma, semicolon, backslash, or a character that is not printable ASCII");
  return text;
}

/// Nothing unless the token is a JWT with `exp`. Its signature is checked when the cookie comes back.
std::optional<std::int64_t> seconds_to_expiry(std::string_view token) {
  if (std::ranges::count(token, '.') != 2) return std::nullopt;
  const std::size_t start = token.find('.') + 1;
  std::string payload(token.substr(start, token.rfind('.') - start));
  std::ranges::replace(payload, '-', '+');
  std::ranges::replace(payload, '_', '/');
  const codec::Decoded claims =
      codec::decode_json(json::decode_base64(payload).value_or(""), {kCookieClaimsDepth, kCookieClaimsDepth});
  const Value expiry = claims.message["exp"];
  if (claims.fault || !expiry.is(Kind::number)) return std::nullopt;
  const std::chrono::duration<double> now = wall_time().time_since_epoch();
  const double left = std::strtod(std::string(expiry.json()).c_str(), nullptr) - now.count();
  return static_cast<std::int64_t>(std::clamp(left, 0.0, kLongestCookieSeconds));
}

/// Browsers take a cookie of such a name only if it is Secure.
bool has_secure_prefix(std::string_view name) {
  const std::string lower = to_lower(name);
  return lower.starts_with("__host-") || lower.starts_with("__secure-");
}

}  // namespace

std::string AuthCookie::header_for(const Value& token) const {
  const bool clears = token.is(Kind::null);
  const std::size_t room = kLongestCookie - std::min(name.size(), kLongestCookie);
  const std::string value = clears ? "" : cookie_value_of(token, room);
  std::string header = concat(name, '=', value, "; Path=/; HttpOnly; SameSite=Lax");
  if (secure || has_secure_prefix(name)) header += "; Secure";
  if (const std::optional<std::int64_t> seconds = clears ? 0 : seconds_to_expiry(value))
    header += concat("; Max-Age=", *seconds);
  return header;
}

std::string_view find_cookie(std::string_view header, std::string_view name) {
  while (!header.empty()) {
    const std::string_view pair = header.substr(0, header.find(';'));
    header.remove_prefix(std::min(pair.size() + 1, header.size()));
    const std::size_t equals = pair.find('=');
    if (equals == std::string_view::npos || json::trim(pair.substr(0, equals)) != name) continue;
    const std::string_view value = json::trim(pair.substr(equals + 1));
    const bool is_quoted = value.size() >= 2 && value.starts_with('"') && value.ends_with('"');
    return is_quoted ? value.substr(1, value.size() - 2) : value;
  }
  return {};
}

}  // namespace rpcgate::gateway
