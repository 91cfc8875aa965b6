#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "core/value.hpp"

/// JavaScript's typed arrays, between bytes and the list of elements that SuperJSON writes.
namespace rpcgate::codec {

/// Nothing if there is no such type, or `elements` is not a slice that lists elements of it.
std::optional<Value> typed_array_from_json(std::string_view type, const Value& elements);

/// False if there is no such type.
bool append_typed_array(std::string& out, std::string_view type, std::string_view raw);

}  // namespace rpcgate::codec
