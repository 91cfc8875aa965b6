#include "gateway/caller/authenticator.hpp"

#include <openssl/crypto.h>
#include <openssl/sha.h>

#include <cstring>
#include <new>

namespace rpcgate::gateway {
namespace {

constexpr std::size_t kVerifiedTokens = 4096;

}  // namespace

Authenticator::Authenticator(const config::Auth& auth) : jwt_(auth.jwt) {
  for (const std::string& token : auth.bearer) bearer_.push_back(digest_of(token));
  if (jwt_ && !jwt_->has_secret() && !jwt_->jwks_url) keys_ = config::parse_key_file(jwt_->key);
}

void Authenticator::use_keys(config::KeySet keys) {
  keys_ = std::move(keys);
  verified_.clear();
}

Principal Authenticator::check(std::string_view token) {
  if (token.empty()) {
    refuse(Code::unauthorized,
           "this listener needs a token: send `Authorization: Bearer TOKEN`, or ?access_token=TOKEN with a "
           "WebSocket upgrade");
  }
  const Digest digest = digest_of(token);
  if (is_bearer_token(digest)) return {Principal::Kind::token, identity_of(digest), Value::literal("{}")};
  if (!jwt_) refuse(Code::unauthorized, "the token is not valid");
  return check_jwt(token, digest);
}

Authenticator::Digest Authenticator::digest_of(std::string_view text) {
  Digest digest{};
  if (!SHA256(reinterpret_cast<const unsigned char*>(text.data()), text.size(), digest.data()))
    throw std::bad_alloc();
  return digest;
}

std::string Authenticator::identity_of(const Digest& digest) {
  std::uint64_t start = 0;
  std::memcpy(&start, digest.data(), sizeof start);
  return concat("token ", start);
}

// Digests are compared, and all of them, so the time tells neither a token's length nor its place.
bool Authenticator::is_bearer_token(const Digest& digest) const {
  bool found = false;
  for (const Digest& each : bearer_) found |= CRYPTO_memcmp(each.data(), digest.data(), digest.size()) == 0;
  return found;
}

Principal Authenticator::check_jwt(std::string_view token, const Digest& digest) {
  if (const auto known = verified_.find(digest); known != verified_.end()) {
    if (known->second.time_left() != Duration()) return known->second;
    verified_.erase(known);
  }
  VerifiedJwt jwt = verify_jwt(*jwt_, keys_, token, wall_time());
  const auto [issuer, subject] = jwt.claims.pick("iss", "sub");
  // The signature is left out: a holder can make other valid ones, and would get a rate limit for each.
  std::string identity = subject.nullish() ? identity_of(digest_of(token.substr(0, token.rfind('.'))))
                                           : concat("subject ", issuer.json(), subject.json());
  if (verified_.size() >= kVerifiedTokens) verified_.erase(verified_.begin());
  return verified_[digest] = {Principal::Kind::token, std::move(identity), std::move(jwt.claims),
                              jwt.expires};
}

}  // namespace rpcgate::gateway
