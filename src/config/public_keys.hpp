#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

struct evp_pkey_st;

/// The keys and algorithms with which an issuer signs JWTs.
namespace rpcgate::config {

struct JwtAlgorithm {
  enum class Family { hmac, rsa, rsa_pss, ecdsa, eddsa };

  std::string_view name;
  Family family;
  /// The size of its SHA-2 hash, or 0 for EdDSA, which brings its own.
  std::size_t hash_bits = 0;
  /// OpenSSL's name for the one curve that it takes, if it takes only one.
  std::string_view curve;
};

inline constexpr auto kJwtAlgorithms = std::to_array<JwtAlgorithm>({
    {"HS256", JwtAlgorithm::Family::hmac, 256},
    {"HS384", JwtAlgorithm::Family::hmac, 384},
    {"HS512", JwtAlgorithm::Family::hmac, 512},
    {"RS256", JwtAlgorithm::Family::rsa, 256},
    {"RS384", JwtAlgorithm::Family::rsa, 384},
    {"RS512", JwtAlgorithm::Family::rsa, 512},
    {"PS256", JwtAlgorithm::Family::rsa_pss, 256},
    {"PS384", JwtAlgorithm::Family::rsa_pss, 384},
    {"PS512", JwtAlgorithm::Family::rsa_pss, 512},
    {"ES256", JwtAlgorithm::Family::ecdsa, 256, "prime256v1"},
    {"ES384", JwtAlgorithm::Family::ecdsa, 384, "secp384r1"},
    {"ES512", JwtAlgorithm::Family::ecdsa, 512, "secp521r1"},
    {"EdDSA", JwtAlgorithm::Family::eddsa},
    {"Ed25519", JwtAlgorithm::Family::eddsa, 0, "ED25519"},
});

inline constexpr int kLeastRsaBits = 2048;

/// Null if there is none of that name.
const JwtAlgorithm* find_jwt_algorithm(std::string_view name);

struct PublicKey {
  std::shared_ptr<evp_pkey_st> key;
  /// A JWK's `kid` and `alg`. Each is empty if the key is not bound to one.
  std::string id;
  std::string algorithm;

  /// Never true of an HMAC algorithm.
  bool fits(const JwtAlgorithm& wanted) const;
  bool is_short_rsa() const;
  /// `signature` is in base64url. The key must fit the algorithm.
  bool has_signed(const JwtAlgorithm& used, std::string_view data, std::string_view signature) const;
};

struct KeySet {
  /// A token with no `kid` is tried against every key, so their number is bounded.
  static constexpr std::size_t kMostKeys = 100;

  std::vector<PublicKey> keys;
  /// How many entries were meant as signature keys, and are broken, too short or past the bound.
  std::size_t unusable = 0;
};

/// Takes a JWK set or a single JWK. Keys for encryption and of unknown types are left out.
KeySet parse_jwk_set(std::string_view text);
/// Takes the same, or PEM blocks: SPKI and PKCS#1 public keys, and certificates.
KeySet parse_key_file(std::string_view text);

}  // namespace rpcgate::config
