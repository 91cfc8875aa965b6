#pragma once

#include <array>

#include "dialect/options.hpp"

namespace rpcgate::dialect::jsonrpc {

/// The words of `version`, which says how the other side writes an envelope.
inline constexpr Choice kVersion2{.word = "2.0", .on_by_default = true};
inline constexpr Choice kVersion1{.word = "1.0"};
inline constexpr Choice kNoVersion{.word = "none"};
inline constexpr std::array kVersions{&kVersion2, &kVersion1, &kNoVersion};

/// The caller is told when one of its callbacks has ended. No config key sets this: a caller asks for it.
inline constexpr Choice kNotices{.word = "notices"};

inline constexpr std::array kOptions{Option{.key = "version", .choices = kVersions}};

}  // namespace rpcgate::dialect::jsonrpc
