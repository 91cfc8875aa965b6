#pragma once

#include "config/config.hpp"
#include "config/section.hpp"

/// The sections of the file. Each has its table of keys in a source file of its own.
namespace rpcgate::config {

void read_listeners(const YamlNode& list, Config& config);
/// Needs the limits and the threads.
void read_upstreams(const YamlNode& map, Config& config);
/// Needs the listeners and the upstreams.
void read_routes(const YamlNode& list, Config& config);
void read_limits(const YamlNode& map, Config& config);
void read_log(const YamlNode& map, Config& config);

KeyNames listener_keys();
KeyNames upstream_keys();
KeyNames route_keys();
KeyNames limit_keys();
KeyNames log_keys();

}  // namespace rpcgate::config
