#pragma once

#include <map>
#include <string>

#include "config/node.hpp"
#include "transport/child/child.hpp"

/// The keys that describe a child, for listeners and upstreams alike.
namespace rpcgate::config {

/// Runs in the config file's folder.
transport::Command read_command(const Node& list);
std::map<std::string, std::string> read_env(const Node& map);

}  // namespace rpcgate::config
