#pragma once

#include <string>
#include <vector>

#include "config/config.hpp"
#include "config/yaml_node.hpp"

namespace rpcgate::config {

/// The settings that are valid and can do nothing. `config` is what was read from `root`.
std::vector<std::string> find_warnings(const YamlNode& root, const Config& config);

}  // namespace rpcgate::config
