#pragma once

#include <vector>

#include "config/config.hpp"
#include "core/function.hpp"

namespace rpcgate::gateway {

struct ServeHooks {
  /// Optional. Called once every listener is bound.
  Function<void(const std::vector<transport::Url>& bound)> on_listening;
  /// Optional. Loads the config again for SIGHUP, or throws a std::exception that says what is wrong with it.
  /// It is called on another thread.
  Function<config::Config()> reload;
};

/// Runs the gateway until SIGTERM or SIGINT, and returns the exit status.
int serve(config::Config config, ServeHooks hooks);

}  // namespace rpcgate::gateway
