#pragma once

#include "core/value.hpp"

namespace rpcgate::api::description {

/// The JSON Schema that accepts what a valid JSON Type Definition (RFC 8927) does.
Value jtd_to_json_schema(const Value& definition);

}  // namespace rpcgate::api::description
