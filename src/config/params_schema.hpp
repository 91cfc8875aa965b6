#pragma once

#include "config/config.hpp"
#include "config/node.hpp"

namespace rpcgate::config {

/// Compiles a schema that stands inline, or in the JSON or YAML file that the node names.
ParamsSchema read_params_schema(const Node& node, ParamsSchema::Language language);

}  // namespace rpcgate::config
