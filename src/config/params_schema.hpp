#pragma once

#include <map>
#include <string>
#include <utility>

#include "config/config.hpp"
#include "config/yaml_node.hpp"

namespace rpcgate::config {

/// The schema files that one config has named so far, by their canonical paths.
using SchemaFiles = std::map<std::pair<ParamsSchema::Language, std::string>, ParamsSchema>;

/// Compiles a schema that stands inline, or in the JSON or YAML file that the node names. A file that is
/// among `files` is not read again.
ParamsSchema read_params_schema(const YamlNode& node, ParamsSchema::Language language, SchemaFiles& files);

/// Follows YAML's core schema: without quotes, `true` and `1.5` are not strings.
std::string scalar_as_json(std::string text, bool is_plain);

}  // namespace rpcgate::config
