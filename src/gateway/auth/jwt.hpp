#pragma once

#include <chrono>
#include <optional>
#include <string_view>

#include "config/config.hpp"
#include "core/value.hpp"

namespace rpcgate::gateway {

using WallTime = std::chrono::sys_time<std::chrono::milliseconds>;

struct VerifiedJwt {
  Value claims;
  /// `exp`, with the leeway added.
  std::optional<WallTime> expires;
};

/// Checks the algorithm, the signature and the claims. Throws a Refusal, which never quotes the token.
VerifiedJwt verify_jwt(const config::Jwt& rules, std::string_view token, WallTime now);

}  // namespace rpcgate::gateway
