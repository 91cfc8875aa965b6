#include "gateway/lifecycle/config_loader.hpp"

#include <system_error>

#include "core/text.hpp"
#include "transport/process.hpp"

namespace rpcgate::gateway {

void ConfigLoader::start() {
  again_ = thread_.joinable();
  if (again_) return;
  try {
    thread_ = std::jthread([this] {
      std::optional<config::Config> config;
      std::string error;
      try {
        config = load_();
      } catch (const std::exception& failure) {
        error = failure.what();
      }
      transport::return_free_memory();
      loop_.post([this, config = std::move(config), error = std::move(error)]() mutable {
        finish(std::move(config), error);
      });
    });
  } catch (const std::system_error& error) {
    on_loaded_({}, concat("cannot start a thread to read it: ", error.what()));
  }
}

void ConfigLoader::discard(std::shared_ptr<const config::Config> config) {
  try {
    discarding_ = std::jthread([config = std::move(config)]() mutable {
      config.reset();
      transport::return_free_memory();
    });
  } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): it has been freed on this thread.
  }
}

void ConfigLoader::finish(std::optional<config::Config> config, std::string_view error) {
  thread_.join();
  if (again_) start();
  on_loaded_(std::move(config), error);
}

}  // namespace rpcgate::gateway
