#pragma once

#include <array>

#include "dialect/options.hpp"

namespace rpcgate::dialect::xidl {

/// The words of `streams`, which says how the other side writes a stream.
inline constexpr Choice kProfileStreams{.word = "profile", .on_by_default = true};
inline constexpr Choice kRuntimeStreams{.word = "runtime",
                                        .needs_byte_stream_because = "runtime streams end with a half-close"};
inline constexpr std::array kStreamModes{&kProfileStreams, &kRuntimeStreams};

inline constexpr std::array kOptions{Option{.key = "streams", .choices = kStreamModes}};

}  // namespace rpcgate::dialect::xidl
