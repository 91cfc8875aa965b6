#pragma once

#include "core/value.hpp"

namespace rpcgate::dialect::capnweb {

/// Refuses a message whose JSON is longer than the capnweb package reads, since it would end the session.
/// Wrapped arrays, and results that a call names several times, take a message past `limits.message_size`.
void require_readable_size(const Value& message);

}  // namespace rpcgate::dialect::capnweb
