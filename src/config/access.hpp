#pragma once

#include <string>
#include <vector>

#include "config/config.hpp"
#include "config/yaml_node.hpp"

namespace rpcgate::config {

api::Access read_access(const YamlNode& node);
/// A listener's `admin`, which is `listener` or a set of claims.
api::Access read_admin(const YamlNode& node);

/// Fails for an `ask` that could never be answered. `nodes` are the routes.
void check_asks(const Config& config, const std::vector<YamlNode>& nodes);

/// Each of these says why nobody can meet the rule, or is empty.
std::string access_problem(const Config& config, const Route& route);
std::string admin_problem(const Listener& listener);

}  // namespace rpcgate::config
