#pragma once

#include <string>

#include "config/yaml_node.hpp"

/// The config file and the files that it names.
namespace rpcgate::config {

/// Asks for no size beforehand, so that a pipe will do. Throws std::runtime_error with the cause.
std::string read_file(const std::string& path);

/// The bytes of the file that the node names.
std::string read_named_file(const YamlNode& node);
/// The path of a readable file that holds a PEM block whose label ends in `label`, such as `PRIVATE KEY`.
std::string read_pem_path(const YamlNode& node, std::string_view label);
/// The path of a folder that exists.
std::string read_folder_path(const YamlNode& node);

}  // namespace rpcgate::config
