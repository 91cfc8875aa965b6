#pragma once

#include <map>
#include <string>

#include "config/yaml_node.hpp"
#include "transport/child/child.hpp"

/// The keys that describe a child, for listeners and upstreams alike.
namespace rpcgate::config {

/// Runs in the config file's folder.
transport::Command read_command(const YamlNode& list);
std::map<std::string, std::string> read_env(const YamlNode& map);
/// Reads `true`, `false` or a list of names into `command`.
void read_inherit_env(const YamlNode& node, transport::Command& command);

}  // namespace rpcgate::config
