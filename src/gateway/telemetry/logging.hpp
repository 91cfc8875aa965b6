#pragma once

#include <memory>

#include "config/config.hpp"
#include "core/log.hpp"

namespace rpcgate::gateway {

/// A log on stderr.
std::unique_ptr<Log> make_log(const config::Logging& settings);

}  // namespace rpcgate::gateway
