#pragma once

#include <array>

#include "dialect/options.hpp"

namespace rpcgate::dialect::kkrpc {

/// The words of `features`, which says what the other side may be sent.
inline constexpr Choice kStreamsFeature{.word = "streams", .on_by_default = true};
inline constexpr Choice kRefsFeature{.word = "refs", .on_by_default = true};
inline constexpr std::array kFeatures{&kStreamsFeature, &kRefsFeature};

// Upstreams opt in, since a worker that lacks a feature would take its markers for data.
inline constexpr std::array kOptions{
    Option{.key = "features", .choices = kFeatures, .is_list = true, .upstreams_opt_in = true}};

}  // namespace rpcgate::dialect::kkrpc
