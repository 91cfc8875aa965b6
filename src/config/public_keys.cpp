#include "config/public_keys.hpp"

#include <openssl/ec.h>
#include <openssl/evp.h>
#include <openssl/rsa.h>

#include <algorithm>

#include "config/openssl_support.hpp"

namespace rpcgate::config {
namespace {

std::string curve_of(const EVP_PKEY* key) {
  std::array<char, 64> name{};
  return EVP_PKEY_get_group_name(key, name.data(), name.size(), nullptr) == 1 ? name.data() : "";
}

bool is_key_type(const EVP_PKEY* key, const char* type) { return EVP_PKEY_is_a(key, type) == 1; }

const EVP_MD* hash_of(const JwtAlgorithm& algorithm) {
  switch (algorithm.hash_bits) {
    case 256: return EVP_sha256();
    case 384: return EVP_sha384();
    case 512: return EVP_sha512();
    default: return nullptr;
  }
}

/// A JWT has the two numbers of an ECDSA signature side by side, and OpenSSL takes them in DER.
std::string ecdsa_to_der(std::string_view pair, const EVP_PKEY* key) {
  const int half = (EVP_PKEY_get_bits(key) + 7) / 8;
  const OpenSslPtr<ECDSA_SIG, ECDSA_SIG_free> signature(ECDSA_SIG_new());
  if (!signature || pair.size() != 2 * static_cast<std::size_t>(half)) return {};
  if (ECDSA_SIG_set0(signature.get(), BN_bin2bn(octets(pair), half, nullptr),
                     BN_bin2bn(octets(pair) + half, half, nullptr)) != 1)
    return {};
  std::string der(static_cast<std::size_t>(std::max(i2d_ECDSA_SIG(signature.get(), nullptr), 0)), '\0');
  auto* end = reinterpret_cast<unsigned char*>(der.data());
  return !der.empty() && i2d_ECDSA_SIG(signature.get(), &end) > 0 ? der : std::string();
}

bool choose_pss(EVP_PKEY_CTX* options) {
  return EVP_PKEY_CTX_set_rsa_padding(options, RSA_PKCS1_PSS_PADDING) > 0 &&
         EVP_PKEY_CTX_set_rsa_pss_saltlen(options, RSA_PSS_SALTLEN_DIGEST) > 0;
}

}  // namespace

const JwtAlgorithm* find_jwt_algorithm(std::string_view name) {
  const auto* const found = std::ranges::find(kJwtAlgorithms, name, &JwtAlgorithm::name);
  return found == kJwtAlgorithms.end() ? nullptr : found;
}

bool PublicKey::fits(const JwtAlgorithm& wanted) const {
  using Family = JwtAlgorithm::Family;
  if (!algorithm.empty() && algorithm != wanted.name) return false;
  switch (wanted.family) {
    case Family::rsa: return is_key_type(key.get(), "RSA");
    case Family::rsa_pss: return is_key_type(key.get(), "RSA") || is_key_type(key.get(), "RSA-PSS");
    case Family::ecdsa: return is_key_type(key.get(), "EC") && curve_of(key.get()) == wanted.curve;
    case Family::eddsa:
      return is_key_type(key.get(), "ED25519") || (wanted.curve.empty() && is_key_type(key.get(), "ED448"));
    case Family::hmac: break;
  }
  return false;
}

bool PublicKey::is_short_rsa() const {
  return (is_key_type(key.get(), "RSA") || is_key_type(key.get(), "RSA-PSS")) &&
         EVP_PKEY_get_bits(key.get()) < kLeastRsaBits;
}

bool PublicKey::has_signed(const JwtAlgorithm& used, std::string_view data,
                           std::string_view signature) const {
  const OpenSslErrorScope errors;
  std::string bytes = decode_any_base64(signature);
  if (used.family == JwtAlgorithm::Family::ecdsa) bytes = ecdsa_to_der(bytes, key.get());
  const OpenSslPtr<EVP_MD_CTX, EVP_MD_CTX_free> context(EVP_MD_CTX_new());
  EVP_PKEY_CTX* options = nullptr;
  if (!context || EVP_DigestVerifyInit(context.get(), &options, hash_of(used), nullptr, key.get()) != 1)
    return false;
  if (used.family == JwtAlgorithm::Family::rsa_pss && !choose_pss(options)) return false;
  return EVP_DigestVerify(context.get(), octets(bytes), bytes.size(), octets(data), data.size()) == 1;
}

}  // namespace rpcgate::config
