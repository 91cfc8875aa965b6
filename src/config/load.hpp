#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "config/config.hpp"
#include "config/environment.hpp"
#include "config/error.hpp"

namespace rpcgate::config {

/// Reads variables from the process's environment. Throws Error.
Config load_file(const std::string& path, VariableUses* variable_uses = nullptr);

/// `file` is the name in errors, and `folder` the absolute path that relative ones start from. Throws Error.
Config load_text(std::string_view text, const std::string& file, const std::string& folder,
                 const Environment& environment, VariableUses* variable_uses = nullptr);

/// Every key that the loader accepts, by section; the top level is "".
std::map<std::string_view, std::vector<std::string_view>> known_keys();

}  // namespace rpcgate::config
