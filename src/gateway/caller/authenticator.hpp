#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "gateway/caller/jwt.hpp"

namespace rpcgate::gateway {

/// Checks tokens against one listener's `auth`, on one loop.
class Authenticator {
 public:
  explicit Authenticator(const config::Auth& auth);

  /// Throws a Refusal, which never quotes the token.
  Principal check(std::string_view token);
  /// Takes the issuer's present keys, and forgets what the earlier ones verified.
  void use_keys(config::KeySet keys);

 private:
  using Digest = std::array<unsigned char, 32>;

  static Digest digest_of(std::string_view text);
  static std::string identity_of(const Digest& digest);
  bool is_bearer_token(const Digest& digest) const;
  Principal check_jwt(std::string_view token, const Digest& digest);

  std::vector<Digest> bearer_;
  std::optional<config::Jwt> jwt_;
  config::KeySet keys_;
  /// A signature costs far more than a call, so each JWT is verified once.
  std::map<Digest, Principal> verified_;
};

}  // namespace rpcgate::gateway
