#pragma once

#include "config/config.hpp"
#include "config/section.hpp"

/// The keys that hold credentials. No error repeats their values.
namespace rpcgate::config {

Auth read_auth(const YamlNode& map);
transport::TlsOptions read_listener_tls(const YamlNode& map);
transport::TlsOptions read_upstream_tls(const YamlNode& map);
std::string read_certificate_path(const YamlNode& node);
transport::Headers read_headers(const YamlNode& map);
/// Gives the names in lower case.
std::vector<std::string> read_forward_headers(const YamlNode& list);

KeyNames auth_keys();
KeyNames listener_tls_keys();
KeyNames upstream_tls_keys();

}  // namespace rpcgate::config
