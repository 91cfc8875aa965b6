#pragma once

#include "config/config.hpp"
#include "config/section.hpp"

/// The section `auth.jwt`. No message repeats its values.
namespace rpcgate::config {

Jwt read_jwt_section(const YamlNode& map);

struct JwtWarning {
  /// The key of the section that is to blame.
  std::string_view key;
  std::string cause;
};

/// The settings that are valid, and are weak or can verify nothing.
std::vector<JwtWarning> find_jwt_warnings(const Jwt& jwt);

KeyNames jwt_keys();

}  // namespace rpcgate::config
