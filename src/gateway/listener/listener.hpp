#pragma once

#include <memory>

#include "gateway/listener/callers.hpp"
#include "transport/listen.hpp"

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

  /// The file was reloaded, and the listener's address or command is the same. Must not throw.
  virtual void reconfigure(const config::Listener& config, const transport::ListenOptions& options) = 0;
  /// The gateway is shutting down, or the listener was removed. May be called again.
  virtual void drain() = 0;
  /// The drain has gone on for so long that no more calls may prolong it.
  virtual void stop_admitting() {}
  /// Whether a call that it admitted during the drain is running, and has not had all of `drain_timeout`.
  virtual bool owes_time() const { return false; }
  /// Whether it has work that its Callers do not know of.
  virtual bool busy() const { return false; }
};

/// A listener keeps a copy of its config. `options.port` is bound already, and null for a child.
std::unique_ptr<Listener> make_http_listener(const Services& services, const config::Listener& config,
                                             const transport::ListenOptions& options);
std::unique_ptr<Listener> make_channel_listener(const Services& services, const config::Listener& config,
                                                const transport::ListenOptions& options, Task on_input_end);
std::unique_ptr<Listener> make_child_listener(const Services& services, const config::Listener& config);

}  // namespace rpcgate::gateway
