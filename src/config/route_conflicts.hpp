#pragma once

#include <vector>

#include "config/config.hpp"
#include "config/yaml_node.hpp"

namespace rpcgate::config {

/// Refuses routes that are each fine alone, but not together. `nodes` are those of `config.routes`.
void check_route_conflicts(const Config& config, const std::vector<YamlNode>& nodes);

}  // namespace rpcgate::config
