#pragma once

#include "config/config.hpp"
#include "config/yaml_node.hpp"

namespace rpcgate::config {

/// Compiles a schema that stands inline, or in the JSON or YAML file that the node names.
ParamsSchema read_params_schema(const YamlNode& node, ParamsSchema::Language language);

}  // namespace rpcgate::config
