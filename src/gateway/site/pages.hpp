#pragma once

#include <optional>

#include "gateway/routing/router.hpp"
#include "gateway/site/endpoints.hpp"

/// What the gateway serves of its own.
namespace rpcgate::gateway {

/// What a listener's pages tell of.
struct Site {
  const Environment& environment;
  const Router& router;
  const config::Listener& listener;
  const Endpoints& endpoints;
  bool draining;
  /// Whether the reader uses TLS, to the listener or to a trusted proxy.
  bool uses_tls = false;
};

inline bool is_probe(std::string_view path) { return path == "/healthz" || path == "/readyz"; }

/// The probes, and the files of the client and the console, which hold nothing of the config. Nothing for any
/// other path.
std::optional<transport::HttpResponse> public_page(const Site& site, const transport::RequestHead& head);

bool is_private_page(const Site& site, std::string_view path);
/// The metrics, the API descriptions and the console's data.
transport::HttpResponse private_page(const Site& site, const transport::RequestHead& head,
                                     const Principal& reader);

/// A 404 that says where calls go.
transport::HttpResponse missing_page(const Site& site, const transport::RequestHead& head);

}  // namespace rpcgate::gateway
