#pragma once

#include <optional>
#include <string_view>

#include "schema/check.hpp"

namespace rpcgate::schema {

/// The rule for a value of JSON Schema's `format`; nothing if it is not one that can be checked.
std::optional<Rule> format_rule(std::string_view name);

/// Whether the text is a date and time as RFC 3339 defines them.
bool is_date_time(std::string_view text);

}  // namespace rpcgate::schema
