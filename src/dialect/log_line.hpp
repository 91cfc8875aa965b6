#pragma once

#include "core/value.hpp"

namespace rpcgate::dialect {

/// Whether an object has a level or an event, as the lines of pino, structlog and their like do.
bool has_log_level(const Value& object);

/// Whether it also has a time or a text. That is a log line even if a whole message was spread into it.
bool is_log_record(const Value& object);

}  // namespace rpcgate::dialect
