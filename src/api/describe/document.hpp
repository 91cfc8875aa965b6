#pragma once

#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>

#include "api/method.hpp"
#include "core/value.hpp"

/// What both kinds of description are written with.
namespace rpcgate::api::description {

/// An undefined member is left out of the text.
Value object(std::initializer_list<std::pair<std::string_view, Value>> members);
Value parse(std::string json);
/// Undefined if the text is empty.
Value optional_text(std::string_view text);
std::string indented(const Value& document);

Value info(std::string_view summary);

/// Whether a request that only names a method, as all in the JSON-RPC family do, can use the method.
bool is_callable(const Method& method);
/// The route's own description, then what a caller must know of its streams, callback and limits.
std::string notes_on(const Method& method);
/// `server`, `client` or `bidi`; undefined for none.
Value stream_mode(const Method& method);
/// The schema of a result as plain HTTP gives it.
Value result_schema(const Method& method);

}  // namespace rpcgate::api::description
