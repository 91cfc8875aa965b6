#pragma once

#include <optional>
#include <string_view>

#include "config/config.hpp"
#include "config/public_keys.hpp"
#include "core/fault.hpp"
#include "gateway/caller/principal.hpp"

namespace rpcgate::gateway {

struct VerifiedJwt {
  Value claims;
  /// `exp`, with the leeway added.
  std::optional<WallTime> expires;
};

/// The refusal of a token that a newer key set might verify.
struct MissingKey : Refusal {
  MissingKey(FaultRef cause, std::string key_id) : Refusal(std::move(cause)), id(std::move(key_id)) {}

  /// The token's `kid`, which may be empty.
  std::string id;
};

/// Checks the algorithm, the signature and the claims. Throws a Refusal, which never quotes the token.
VerifiedJwt verify_jwt(const config::Jwt& rules, const config::KeySet& keys, std::string_view token,
                       WallTime now);

}  // namespace rpcgate::gateway
