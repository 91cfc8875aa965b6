#pragma once

#include <initializer_list>
#include <string_view>
#include <utility>

#include "core/value.hpp"
#include "json/writer.hpp"

/// A schema is rewritten as a Value, which keeps the text of each number and string. RapidJSON's DOM would
/// round long integers, and refuse `1e400` and lone surrogates.
namespace rpcgate::api::description {

/// An undefined member is left out when the object is written.
Value object(std::initializer_list<std::pair<std::string_view, Value>> members);
Value parse(std::string_view json);

/// Writes the value in the writer's layout, with each name and scalar spelled as in its source.
void write_exact(json::Writer& out, const Value& value);

}  // namespace rpcgate::api::description
