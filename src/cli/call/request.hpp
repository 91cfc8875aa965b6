#pragma once

#include "cli/commands.hpp"
#include "core/runtime.hpp"
#include "core/target.hpp"

/// From the command line to a call, and to the config that routes it. Both throw UsageError.
namespace rpcgate::cli {

config::Config make_call_config(Settings settings, const CallOptions& options);
Call make_call(const CallOptions& options, const config::Config& config, Runtime& runtime);

}  // namespace rpcgate::cli
