#include "gateway/caller/jwt.hpp"

#include <openssl/crypto.h>

#include <algorithm>
#include <cstdlib>

#include <jwt/algorithm.hpp>

#include "codec/json.hpp"

// cpp-jwt does the encoding and the MACs. Its decode() is not used: that refuses an `aud` list and the
// `at+jwt` type, both common, and compares MACs in variable time.
namespace rpcgate::gateway {
namespace {

constexpr std::size_t kJwtDepth = 32;

[[noreturn]] void refuse_jwt(std::string_view why) { refuse(Code::unauthorized, "the token ", why); }

template <class Hash>
bool mac_matches(const std::string& key, std::string_view data, std::string_view signature) {
  const auto [mac, error] = jwt::HMACSign<Hash>::sign(key, {data.data(), data.size()});
  std::string expected = jwt::base64_encode(mac.data(), mac.size());
  expected.resize(jwt::base64_uri_encode(expected.data(), expected.size()));
  return !error && expected.size() == signature.size() &&
         CRYPTO_memcmp(expected.data(), signature.data(), expected.size()) == 0;
}

bool secret_signed(const std::string& secret, const config::JwtAlgorithm& algorithm, std::string_view data,
                   std::string_view signature) {
  switch (algorithm.hash_bits) {
    case 256: return mac_matches<jwt::algo::HS256>(secret, data, signature);
    case 384: return mac_matches<jwt::algo::HS384>(secret, data, signature);
    default: return mac_matches<jwt::algo::HS512>(secret, data, signature);
  }
}

void check_against_keys(const config::KeySet& set, const config::JwtAlgorithm& algorithm,
                        const std::string& id, std::string_view data, std::string_view signature) {
  bool was_tried = false;
  bool is_named = false;
  for (const config::PublicKey& key : set.keys) {
    if ((!id.empty() && !key.id.empty() && key.id != id) || !key.fits(algorithm)) continue;
    if (key.has_signed(algorithm, data, signature)) return;
    was_tried = true;
    is_named |= !id.empty() && key.id == id;
  }
  if (is_named) refuse_jwt("has a wrong signature");
  throw MissingKey(
      make_fault(Code::unauthorized, was_tried ? "the token has a wrong signature"
                                               : "the token's signature is by an unknown key (kid, alg)"),
      id);
}

bool has_jwt_shape(std::string_view token) {
  const auto allowed = [](char each) {
    return (each >= 'a' && each <= 'z') || (each >= 'A' && each <= 'Z') || (each >= '0' && each <= '9') ||
           each == '-' || each == '_' || each == '.';
  };
  return std::ranges::count(token, '.') == 2 && std::ranges::all_of(token, allowed);
}

Value read_jwt_part(std::string_view part) {
  codec::Decoded decoded =
      codec::decode_json(jwt::base64_uri_decode(part.data(), part.size()), {kJwtDepth, kJwtDepth});
  if (decoded.fault || !decoded.message.is(Kind::object)) refuse_jwt("is not a well-formed JWT");
  return std::move(decoded.message);
}

void check_signature(const config::Jwt& rules, const config::KeySet& keys, std::string_view token) {
  const auto [name, critical, id] =
      read_jwt_part(token.substr(0, token.find('.'))).pick("alg", "crit", "kid");
  const config::JwtAlgorithm* const algorithm = config::find_jwt_algorithm(name.text());
  if (algorithm == nullptr || std::ranges::count(rules.algorithms, algorithm->name) == 0)
    refuse_jwt("is signed with an algorithm that is not in auth.jwt.algorithms");
  if (critical.defined()) refuse_jwt("needs a header extension (crit) that is not supported");
  if (rules.jwks_url && keys.keys.empty()) {
    throw MissingKey(
        make_fault(Code::upstream_unavailable,
                   "the token cannot be checked yet, because the issuer's keys (jwks_url) have not "
                   "arrived; try again"),
        id.text());
  }
  const std::string_view data = token.substr(0, token.rfind('.'));
  const std::string_view signature = token.substr(data.size() + 1);
  if (!rules.has_secret()) return check_against_keys(keys, *algorithm, id.text(), data, signature);
  if (!secret_signed(rules.key, *algorithm, data, signature)) refuse_jwt("has a wrong signature");
}

std::optional<WallTime> read_jwt_time(const Value& claim) {
  // The latest expiry is far enough away to mean never, and near enough that no clock overflows.
  constexpr double kLatestSecond = 7e9;
  if (!claim.defined()) return std::nullopt;
  if (!claim.is(Kind::number)) refuse_jwt("has an exp or nbf that is not a number");
  const double seconds = std::strtod(std::string(claim.json()).c_str(), nullptr);
  return WallTime(
      std::chrono::milliseconds(static_cast<std::int64_t>(std::clamp(seconds, 0.0, kLatestSecond) * 1000)));
}

bool names_audience(const Value& claim, std::string_view audience) {
  return claim.equals(audience) ||
         std::ranges::any_of(claim.items(), [&](const Value& each) { return each.equals(audience); });
}

}  // namespace

VerifiedJwt verify_jwt(const config::Jwt& rules, const config::KeySet& keys, std::string_view token,
                       WallTime now) {
  if (!has_jwt_shape(token)) refuse_jwt("is not valid");
  check_signature(rules, keys, token);

  const std::size_t start = token.find('.') + 1;
  VerifiedJwt verified{.claims = read_jwt_part(token.substr(start, token.rfind('.') - start))};
  const auto [expiry, not_before, issuer, audience] = verified.claims.pick("exp", "nbf", "iss", "aud");
  if (const auto time = read_jwt_time(expiry)) verified.expires = *time + rules.leeway;
  if (verified.expires && now >= *verified.expires) refuse_jwt("has expired");
  if (const auto time = read_jwt_time(not_before); time && now < *time - rules.leeway)
    refuse_jwt("is not valid yet (nbf)");
  if (rules.issuer && !issuer.equals(*rules.issuer)) refuse_jwt("is from another issuer (iss)");
  if (rules.audience && !names_audience(audience, *rules.audience))
    refuse_jwt("is for another audience (aud)");
  return verified;
}

}  // namespace rpcgate::gateway
