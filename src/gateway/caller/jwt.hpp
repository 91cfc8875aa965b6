#pragma once

#include <optional>
#include <string_view>

#include "config/config.hpp"
#include "gateway/caller/principal.hpp"

namespace rpcgate::gateway {

struct VerifiedJwt {
  Value claims;
  /// `exp`, with the leeway added.
  std::optional<WallTime> expires;
};

/// Checks the algorithm, the signature and the claims. Throws a Refusal, which never quotes the token.
VerifiedJwt verify_jwt(const config::Jwt& rules, std::string_view token, WallTime now);

}  // namespace rpcgate::gateway
