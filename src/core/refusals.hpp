#pragma once

#include <string>
#include <string_view>

#include "core/fault.hpp"
#include "core/limits.hpp"

/// The refusals that more than one layer gives.
namespace rpcgate {

/// The name and value of `send_buffer`, as every message gives them.
std::string send_buffer_limit(const Limits& limits);

/// The name and value of `memory`, as every message gives them.
std::string memory_limit(const Limits& limits);

/// For the caller that holds the most when `limits.memory` is reached.
Fault largest_holder(const Limits& limits);

/// For a call that is not sent, because `upstream` has yet to read the earlier ones.
Fault upstream_backed_up(std::string_view upstream, const Limits& limits);

/// For a call of `method` that would reach a `member` which JavaScript gives to values by itself.
Fault inherited_member(std::string_view method, std::string_view member);

/// For the answer that would take its batch past `send_buffer`.
Fault batch_answers_too_large(const Limits& limits);

/// For a batch past `limits.batch`. `entries` is the dialect's word for what was counted.
Fault batch_too_long(std::string_view entries, const Limits& limits);

}  // namespace rpcgate
