#pragma once

#include <string>
#include <string_view>

#include "api/method.hpp"
#include "core/value.hpp"
#include "json/writer.hpp"

/// The parts that OpenAPI and OpenRPC documents have in common.
namespace rpcgate::api::description {

/// Writes the member `info`.
void write_info(json::Writer& out, std::string_view summary);
/// Writes a member, unless its text is empty.
void write_optional(json::Writer& out, std::string_view name, std::string_view text);

/// Returns the route's own description, then what a caller must know of its streams, callback and limits.
std::string notes_on(const Method& method);
/// Returns `server`, `client` or `bidi`, or an empty name if the method has no stream.
std::string_view stream_mode(const Method& method);
/// Returns the schema of the method's result as plain HTTP gives it.
Value result_schema(const Method& method);

}  // namespace rpcgate::api::description
