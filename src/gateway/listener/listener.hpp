#pragma once

#include <memory>
#include <optional>

#include "gateway/callers.hpp"

namespace rpcgate::gateway {

/// What listeners hand their callers to.
struct Services {
  Environment& environment;
  Router& router;
  Callers& callers;
};

/// A way in. Destroying it lets no more callers in.
class Listener {
 public:
  virtual ~Listener() = default;

  /// Where it listens, with the port that it was given; nothing for a child.
  virtual std::optional<transport::Url> bound_url() const = 0;
  /// The gateway is shutting down.
  virtual void drain() = 0;
};

/// Each throws std::runtime_error if it cannot listen.
std::unique_ptr<Listener> make_http_listener(const Services& services, const config::Listener& config);
std::unique_ptr<Listener> make_child_listener(const Services& services, const config::Listener& config);

}  // namespace rpcgate::gateway
