#pragma once

#include <memory>

#include "core/limits.hpp"
#include "core/log.hpp"
#include "core/quota.hpp"
#include "transport/url.hpp"

namespace rpcgate::transport {

class Port;
class TlsContext;

/// What a server listens with. The loops of a process each serve the same one.
struct ListenOptions {
  std::shared_ptr<Port> port;
  /// Null for a scheme without TLS.
  std::shared_ptr<const TlsContext> tls;
  Limits limits;
  /// Optional. Counts connections against `limits.connections`.
  Quota* connections = nullptr;
  /// Optional. Hears of connections that could not be taken.
  Log* log = nullptr;
};

}  // namespace rpcgate::transport
