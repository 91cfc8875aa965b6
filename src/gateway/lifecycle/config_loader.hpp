#pragma once

#include <memory>
#include <thread>

#include "config/config.hpp"
#include "transport/loop/event_loop.hpp"

namespace rpcgate::gateway {

/// Loads the config on a thread of its own, since a large one would hold up a loop's calls.
class ConfigLoader {
 public:
  /// Gets the config, or none and the cause.
  using Handler = Function<void(std::optional<config::Config> config, std::string_view error)>;

  /// `load` runs on that thread, and `on_loaded` on the loop.
  ConfigLoader(transport::EventLoop& loop, Function<config::Config()> load, Handler on_loaded)
      : loop_(loop), load_(std::move(load)), on_loaded_(std::move(on_loaded)) {}

  /// A load that is under way is followed by another, since the file may have changed after it was read.
  void start();
  /// Lets go of a config on another thread too: freeing its schemas takes longer than switching its routes.
  void discard(std::shared_ptr<const config::Config> config);

 private:
  void finish(std::optional<config::Config> config, std::string_view error);

  transport::EventLoop& loop_;
  Function<config::Config()> load_;
  Handler on_loaded_;
  bool again_ = false;
  std::jthread thread_;
  std::jthread discarding_;
};

}  // namespace rpcgate::gateway
