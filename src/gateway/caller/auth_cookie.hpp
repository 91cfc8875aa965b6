#pragma once

#include <string>
#include <string_view>

#include "core/value.hpp"

namespace rpcgate::gateway {

/// A listener's `auth.cookie`, as it applies to one request.
struct AuthCookie {
  std::string name;
  /// The caller uses TLS.
  bool secure = false;
  /// False if the request comes from a page that may neither use nor change the cookie.
  bool permitted = false;

  /// The Set-Cookie header that stores the token, or that clears the cookie for a null. Throws a Refusal,
  /// which never quotes the token.
  std::string header_for(const Value& token) const;
};

/// The first value of this name in a Cookie header; empty if there is none.
std::string_view find_cookie(std::string_view header, std::string_view name);

}  // namespace rpcgate::gateway
