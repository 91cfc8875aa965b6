#include "config/public_keys.hpp"
#include "fuzz/targets.hpp"

namespace rpcgate::fuzz {

void fuzz_key_file(std::string_view input) {
  const config::KeySet set = config::parse_key_file(input);
  require(set.keys.size() <= config::KeySet::kMostKeys, "the number of keys is bounded");
  for (const config::PublicKey& key : set.keys) {
    for (const config::JwtAlgorithm& algorithm : config::kJwtAlgorithms) {
      if (!key.fits(algorithm)) continue;
      require(algorithm.family != config::JwtAlgorithm::Family::hmac, "a public key is no secret");
      require(!key.has_signed(algorithm, "data", ""), "an empty signature is never valid");
    }
  }
}

}  // namespace rpcgate::fuzz
