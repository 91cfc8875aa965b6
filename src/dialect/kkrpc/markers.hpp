#pragma once

#include <string_view>

#include "core/value.hpp"

/// The objects by which kkrpc says that a value is not data.
namespace rpcgate::dialect::kkrpc {

inline constexpr std::string_view kMarkerPrefix = "__kkrpc_";
inline constexpr std::string_view kArgumentTag = "__kkrpc_next_arg__";
inline constexpr std::string_view kReferenceTag = "__kkrpc_ref__";
inline constexpr std::string_view kStreamTag = "__kkrpc_next_stream__";

enum class Marker { none, reference, stream };

/// Which marker a value is, wherever it stands.
Marker marker_of(const Value& value);
/// Refuses data that holds a marker, since kkrpc has no escape for one.
void refuse_markers_in(const Value& data);

/// Puts an argument in a value envelope if, bare, it would be mistaken for something else.
Value as_argument(Value value);

}  // namespace rpcgate::dialect::kkrpc
