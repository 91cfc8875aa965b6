#pragma once

#include <algorithm>
#include <cstddef>

#include "core/fault.hpp"
#include "core/limits.hpp"
#include "core/refusals.hpp"

/// What one connection may make the gateway hold of one kind, such as results or stream items, in bytes.
namespace rpcgate {

inline constexpr std::size_t kSendBuffersAllowed = 4;

inline std::size_t allowance(const Limits& limits) {
  return std::max(kSendBuffersAllowed * limits.send_buffer, limits.message_size);
}

inline Fault past_allowance(const Limits& limits, std::string_view what, std::string_view advice) {
  return make_fault(Code::overloaded, what, " exceed ", kSendBuffersAllowed, " times ",
                    send_buffer_limit(limits), "; ", advice);
}

}  // namespace rpcgate
