#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "core/function.hpp"

namespace rpcgate::config {

/// Looks up a variable; nothing if it is not set.
using Environment = Function<std::optional<std::string>(const std::string& name)>;

/// For each place whose value came from the environment, such as `routes[2].match`, its variables: `${NAME}`.
using VariableUses = std::map<std::string, std::string>;

std::optional<std::string> process_environment(const std::string& name);

/// Replaces `${NAME}`, `${NAME:-default}` and `$${`, in one pass: what a variable holds is plain text.
/// Throws std::invalid_argument with the cause, which never holds a variable's value.
std::string expand_variables(std::string_view text, const Environment& environment);

bool is_variable_name(std::string_view name);

}  // namespace rpcgate::config
