#pragma once

#include "config/config.hpp"
#include "gateway/environment.hpp"

namespace rpcgate::gateway {

/// Starts a child whose stderr goes to the log under `name`. Throws std::runtime_error with the cause.
transport::Child spawn_logged(Environment& environment, const std::string& name,
                              const transport::Command& command, const config::Wire& wire,
                              transport::DescriptorUse use);

}  // namespace rpcgate::gateway
