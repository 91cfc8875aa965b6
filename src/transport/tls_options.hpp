#pragma once

#include <string>

namespace rpcgate::transport {

/// Paths of PEM files; empty where not given.
struct TlsOptions {
  /// What this side presents: required of a listener, optional toward an upstream.
  std::string cert;
  std::string key;
  /// Who must have signed the other side's certificate. Without it a listener asks for none, and an
  /// upstream's is checked against the system's authorities.
  std::string ca;
  /// Whether an upstream's certificate and name are checked.
  bool verify = true;

  bool operator==(const TlsOptions&) const = default;
};

}  // namespace rpcgate::transport
