#include "config/jwt.hpp"

#include <algorithm>

#include "config/files.hpp"
#include "config/public_keys.hpp"
#include "config/values.hpp"

namespace rpcgate::config {
namespace {

void read_jwt_secret(const YamlNode& node, Jwt& jwt) {
  jwt.key = read_name(node.secret());
  // A public key is known to all, so anyone could sign with it as a secret.
  if (jwt.key.find("-----BEGIN") != std::string::npos) {
    node.fail("this is a PEM key, not a shared secret; name its file in \"public_key\"");
  }
  jwt.algorithms = {"HS256"};
}

void read_jwt_public_key(const YamlNode& node, Jwt& jwt) {
  jwt.key = read_named_file(node);
  // A broken PUBLIC KEY block gets only a warning, since such a config has always loaded.
  if (jwt.key.find("PUBLIC KEY-----") != std::string::npos || !parse_key_file(jwt.key).keys.empty()) return;
  node.fail("the file holds no PUBLIC KEY or CERTIFICATE in PEM form, and no JWK set with a usable key");
}

void read_jwks_url(const YamlNode& node, Jwt& jwt) {
  constexpr std::string_view kExpected = "a URL such as https://login.example/keys";
  jwt.jwks_url = read_parsed(node.secret(), transport::parse_url, kExpected);
  if (!jwt.jwks_url->is_http()) node.fail("needs ", kExpected, "; a file goes in \"public_key\"");
  if (jwt.jwks_url->port == 0) node.fail("nothing can be reached at port 0");
}

/// RS and PS take the same keys.
bool take_same_keys(std::string_view one, std::string_view other) {
  return one[0] != 'E' ? other[0] != 'E' : one.substr(0, 2) == other.substr(0, 2);
}

void read_jwt_algorithms(const YamlNode& list, Jwt& jwt) {
  const bool has_secret = !std::exchange(jwt.algorithms, {}).empty();
  const bool has_one_key = !has_secret && !jwt.jwks_url && parse_key_file(jwt.key).keys.size() < 2;
  for (const YamlNode& item : list.items()) {
    const std::string name = item.text();
    if (find_jwt_algorithm(name) == nullptr) item.fail_unknown("algorithm", names_of(kJwtAlgorithms));
    if (name.starts_with("HS") != has_secret)
      item.fail(item.quoted(), " needs ", has_secret ? R"("public_key" or "jwks_url")" : R"("secret")");
    if (has_one_key && !jwt.algorithms.empty() && !take_same_keys(name, jwt.algorithms[0]))
      item.fail(item.quoted(), " needs another kind of key than the first algorithm does");
    jwt.algorithms.push_back(name);
  }
  if (jwt.algorithms.empty()) list.fail("lists no algorithm, so nobody could call");
}

constexpr auto kJwtKeys = std::to_array<Key<Jwt>>({
    {"secret", read_jwt_secret},
    {"public_key", read_jwt_public_key},
    {"jwks_url", read_jwks_url},
    {"algorithms", read_jwt_algorithms},
    {"issuer", [](auto& node, auto& to) { to.issuer = read_name(node); }},
    {"audience", [](auto& node, auto& to) { to.audience = read_name(node); }},
    {"leeway", [](auto& node, auto& to) { to.leeway = read_duration(node, std::chrono::seconds(0)); }},
});

std::vector<JwtWarning> secret_warnings(const Jwt& jwt) {
  std::size_t least = 0;
  for (const std::string& name : jwt.algorithms)
    least = std::max(least, find_jwt_algorithm(name)->hash_bits / 8);
  if (jwt.key.size() >= least) return {};
  return {
      {"secret", concat("this secret is weak, since a short one can be guessed from any token; use at least ",
                        least, " random bytes")}};
}

std::vector<JwtWarning> key_file_warnings(const Jwt& jwt) {
  const KeySet set = parse_key_file(jwt.key);
  std::vector<JwtWarning> found;
  if (set.unusable > 0 || set.keys.empty())
    found.push_back(
        {"public_key", "a key in the file is broken or unusable, so it can verify nothing; export it anew"});
  for (std::size_t i = 0; i < set.keys.size(); ++i) {
    const auto fits = [&](const std::string& name) { return set.keys[i].fits(*find_jwt_algorithm(name)); };
    if (std::ranges::none_of(jwt.algorithms, fits)) {
      found.push_back(
          {"public_key", concat("key ", i + 1, R"( fits none of "algorithms", so it can verify nothing;)",
                                " list its algorithm, or remove it")});
    } else if (set.keys[i].is_short_rsa()) {
      found.push_back({"public_key", concat("key ", i + 1, " is weak; use an RSA key of at least ",
                                            kLeastRsaBits, " bits")});
    }
  }
  return found;
}

}  // namespace

Jwt read_jwt_section(const YamlNode& map) {
  const YamlNode section = map.secret();
  check_known_keys(section, jwt_keys());
  if (!section.find("secret") && !section.find("public_key") && !section.find("jwks_url"))
    map.fail(R"(needs either "secret" or "public_key", or else "jwks_url")");
  check_one_of(section, {"secret", "public_key", "jwks_url"});
  Jwt jwt;
  read_keys(section, kJwtKeys, jwt);
  if (jwt.algorithms.empty()) map.fail("a public key needs its \"algorithms\", as in [RS256]");
  return jwt;
}

std::vector<JwtWarning> find_jwt_warnings(const Jwt& jwt) {
  if (jwt.has_secret()) return secret_warnings(jwt);
  if (!jwt.jwks_url) return key_file_warnings(jwt);
  std::vector<JwtWarning> found;
  if (!jwt.jwks_url->is_secure() && !transport::is_loopback(jwt.jwks_url->host))
    found.push_back(
        {"jwks_url", "over plain HTTP, anyone on the way can put in keys of their own; use https://"});
  if (!jwt.audience) {
    found.push_back(
        {"jwks_url",
         R"(with no "audience", a token that this issuer made for any other service passes too; add one)"});
  }
  return found;
}

KeyNames jwt_keys() { return names_of(kJwtKeys); }

}  // namespace rpcgate::config
