#pragma once

#include <optional>
#include <string>

#include "gateway/caller/authenticator.hpp"
#include "gateway/listener/http/call.hpp"
#include "gateway/site/endpoints.hpp"

namespace rpcgate::gateway {

/// What one HTTP connection keeps between requests, so that a request like the last costs less. A proxy
/// sends many users' requests on one connection, so a result is used again only for the very same input.
/// Only successes are kept, and they hold for one version of the listener's config.
class ConnectionCache final : public RefCounted {
 public:
  /// The cache of the exchange's connection. It is a new one if the config has changed since the last
  /// request.
  static Rc<ConnectionCache> of(transport::HttpExchange& exchange, std::size_t config_version);

  explicit ConnectionCache(std::size_t config_version) : config_version_(config_version) {}

  const Endpoint& endpoint(const Endpoints& endpoints, std::string_view path);
  /// The refusal of a foreign Origin or, on loopback, of a foreign Host; null if the request may go on.
  FaultRef check_browser_policy(const config::Listener& listener, const transport::RequestHead& head);
  /// Throws a Refusal, as Authenticator::check() does.
  const Principal& authenticate(Authenticator& authenticator, std::string token);

  /// A call that has ended and left nothing behind, if there is one.
  Rc<HttpCall> spare_call;

 private:
  /// The two headers that the browser policy reads. An absent header differs from an empty one.
  struct BrowserHeaders {
    std::optional<std::string> host;
    std::optional<std::string> origin;
  };

  std::size_t config_version_;
  std::optional<std::string> path_;
  Endpoint endpoint_;
  std::optional<BrowserHeaders> allowed_;
  std::string token_;
  std::optional<Principal> principal_;
};

}  // namespace rpcgate::gateway
