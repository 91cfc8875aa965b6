#include <openssl/core_names.h>
#include <openssl/param_build.h>
#include <openssl/x509.h>

#include <algorithm>

#include "codec/json.hpp"
#include "config/openssl_support.hpp"
#include "config/public_keys.hpp"

namespace rpcgate::config {
namespace {

using OwnedKey = OpenSslPtr<EVP_PKEY, EVP_PKEY_free>;
using KeyParts = OpenSslPtr<OSSL_PARAM_BLD, OSSL_PARAM_BLD_free>;

constexpr std::size_t kKeySetDepth = 32;

/// `label` is that of a PEM block. The result is null if the bytes are not what the label says.
OwnedKey key_from_der(std::string_view label, std::string_view der) {
  const unsigned char* start = octets(der);
  const auto size = static_cast<long>(der.size());
  if (label == "PUBLIC KEY") return OwnedKey(d2i_PUBKEY(nullptr, &start, size));
  if (label == "RSA PUBLIC KEY") return OwnedKey(d2i_PublicKey(EVP_PKEY_RSA, nullptr, &start, size));
  const OpenSslPtr<X509, X509_free> certificate(d2i_X509(nullptr, &start, size));
  return OwnedKey(certificate ? X509_get_pubkey(certificate.get()) : nullptr);
}

OwnedKey key_from_parts(const char* type, const KeyParts& parts) {
  const OpenSslPtr<OSSL_PARAM, OSSL_PARAM_free> params(OSSL_PARAM_BLD_to_param(parts.get()));
  const OpenSslPtr<EVP_PKEY_CTX, EVP_PKEY_CTX_free> context(
      EVP_PKEY_CTX_new_from_name(nullptr, type, nullptr));
  EVP_PKEY* key = nullptr;
  if (params && context && EVP_PKEY_fromdata_init(context.get()) == 1)
    EVP_PKEY_fromdata(context.get(), &key, EVP_PKEY_PUBLIC_KEY, params.get());
  return OwnedKey(key);
}

OpenSslPtr<BIGNUM, BN_free> number_in(const Value& member) {
  const std::string bytes = decode_any_base64(member.text());
  return OpenSslPtr<BIGNUM, BN_free>(BN_bin2bn(octets(bytes), static_cast<int>(bytes.size()), nullptr));
}

OwnedKey rsa_key_from(const Value& jwk) {
  const auto modulus = number_in(jwk["n"]);
  const auto exponent = number_in(jwk["e"]);
  const KeyParts parts(OSSL_PARAM_BLD_new());
  // With an exponent of 1, anyone could sign.
  if (!parts || !modulus || !exponent || BN_num_bits(exponent.get()) < 2) return nullptr;
  OSSL_PARAM_BLD_push_BN(parts.get(), OSSL_PKEY_PARAM_RSA_N, modulus.get());
  OSSL_PARAM_BLD_push_BN(parts.get(), OSSL_PKEY_PARAM_RSA_E, exponent.get());
  return key_from_parts("RSA", parts);
}

OwnedKey ec_key_from(const Value& jwk) {
  const std::string curve = jwk["crv"].text();
  const std::size_t size = curve == "P-256" ? 32 : curve == "P-384" ? 48 : 66;
  std::string point = "\x04";
  for (const Value& member : jwk.pick("x", "y")) {
    const std::string bytes = decode_any_base64(member.text());
    // Some issuers leave out a coordinate's leading zeros.
    point.append(size - std::min(size, bytes.size()), '\0').append(bytes);
  }
  const KeyParts parts(OSSL_PARAM_BLD_new());
  if (!parts) return nullptr;
  OSSL_PARAM_BLD_push_utf8_string(parts.get(), OSSL_PKEY_PARAM_GROUP_NAME, curve.c_str(), 0);
  OSSL_PARAM_BLD_push_octet_string(parts.get(), OSSL_PKEY_PARAM_PUB_KEY, point.data(), point.size());
  return key_from_parts("EC", parts);
}

OwnedKey key_from_jwk(const Value& jwk) {
  const auto [type, curve, x, modulus, chain] = jwk.pick("kty", "crv", "x", "n", "x5c");
  if (!x.defined() && !modulus.defined())
    return key_from_der("CERTIFICATE", decode_any_base64(chain.at(0).text()));
  if (type.equals("RSA")) return rsa_key_from(jwk);
  if (type.equals("EC")) return ec_key_from(jwk);
  const std::string bytes = decode_any_base64(x.text());
  return OwnedKey(EVP_PKEY_new_raw_public_key(curve.equals("Ed448") ? EVP_PKEY_ED448 : EVP_PKEY_ED25519,
                                              nullptr, octets(bytes), bytes.size()));
}

bool is_signature_jwk(const Value& jwk) {
  const auto [type, curve, use, ops, algorithm] = jwk.pick("kty", "crv", "use", "key_ops", "alg");
  const auto verifies = [](const Value& op) { return op.equals("verify"); };
  if (!use.nullish() && !use.equals("sig")) return false;
  if (!ops.items().empty() && std::ranges::none_of(ops.items(), verifies)) return false;
  if (!algorithm.text().empty() && find_jwt_algorithm(algorithm.text()) == nullptr) return false;
  if (type.equals("EC")) return curve.equals("P-256") || curve.equals("P-384") || curve.equals("P-521");
  if (type.equals("OKP")) return curve.equals("Ed25519") || curve.equals("Ed448");
  return type.equals("RSA");
}

void add_key(KeySet& set, PublicKey key) {
  if (key.key && set.keys.size() < KeySet::kMostKeys) return set.keys.push_back(std::move(key));
  ++set.unusable;
}

/// `block` starts at the label of a BEGIN line.
void add_pem_block(KeySet& set, std::string_view block) {
  const std::string_view label = block.substr(0, block.find("-----"));
  if (label != "PUBLIC KEY" && label != "RSA PUBLIC KEY" && label != "CERTIFICATE") return;
  block.remove_prefix(std::min(label.size() + 5, block.size()));
  std::string base64(block.substr(0, block.find('-')));
  std::erase_if(base64, [](unsigned char each) { return each <= ' '; });
  add_key(set, {key_from_der(label, decode_any_base64(base64))});
}

}  // namespace

KeySet parse_jwk_set(std::string_view text) {
  const OpenSslErrorScope errors;
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  const codec::Decoded decoded = codec::decode_json(std::string(text), {kKeySetDepth, kKeySetDepth});
  KeySet set;
  if (decoded.fault) return set;
  const Value list = decoded.message["keys"];
  for (const Value& jwk : list.defined() ? list.items() : std::vector{decoded.message}) {
    if (!is_signature_jwk(jwk)) continue;
    PublicKey key{key_from_jwk(jwk), jwk["kid"].text(), jwk["alg"].text()};
    if (key.key && key.is_short_rsa()) key.key = nullptr;
    add_key(set, std::move(key));
  }
  return set;
}

KeySet parse_key_file(std::string_view text) {
  constexpr std::string_view kBegin = "-----BEGIN ";
  const OpenSslErrorScope errors;
  KeySet set = parse_jwk_set(text);
  if (!set.keys.empty()) return set;
  for (std::size_t start = text.find(kBegin); start != std::string_view::npos; start = text.find(kBegin)) {
    text.remove_prefix(start + kBegin.size());
    add_pem_block(set, text);
  }
  return set;
}

}  // namespace rpcgate::config
