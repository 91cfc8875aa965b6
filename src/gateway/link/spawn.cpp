#include "gateway/link/spawn.hpp"

#include "gateway/link/wire.hpp"

namespace rpcgate::gateway {

transport::Child spawn_logged(Environment& environment, const std::string& name,
                              const transport::Command& command, const config::Wire& wire,
                              transport::DescriptorUse use) {
  transport::ChannelOptions options = channel_options(wire, environment.runtime.limits);
  options.descriptor_use = use;
  options.on_cut_short = [&log = environment.log, name] {
    log(LogLevel::warning, name,
        "signalling a process that has not exited by itself; notifications that it was sent may be lost "
        "(limits.drain_timeout)");
  };
  transport::Child child = environment.connector.spawn(
      command, options,
      [&log = environment.log, name](std::string_view line) { log(LogLevel::info, name, "stderr: ", line); });
  environment.log(LogLevel::info, name, "started process ", child.pid);
  return child;
}

}  // namespace rpcgate::gateway
