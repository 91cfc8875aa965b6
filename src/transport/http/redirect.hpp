#pragma once

#include <optional>
#include <string>

#include "transport/http/parser.hpp"
#include "transport/tls_options.hpp"
#include "transport/url.hpp"

namespace rpcgate::transport {

/// What to do about a reply that points elsewhere.
struct Redirect {
  static constexpr unsigned kMostHops = 5;

  /// Set if it is to be followed. It has credentials only if `from` has them, and the origin is the same.
  std::optional<Url> url;
  /// Where it points, and why it is not followed if it is not.
  std::string description;
};

/// Nothing unless the reply is a redirect. `hops` counts those that have been followed already.
std::optional<Redirect> redirect_of(const HttpHead& reply, const Url& from, unsigned hops,
                                    bool is_get = false);

/// The options toward another origin, which must not be shown the client's certificate.
TlsOptions without_identity(TlsOptions tls);

}  // namespace rpcgate::transport
