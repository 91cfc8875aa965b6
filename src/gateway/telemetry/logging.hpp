#pragma once

#include <memory>

#include "config/config.hpp"
#include "core/log.hpp"

namespace rpcgate::gateway {

/// The log of the process. Any loop may use it, and none ever waits for its reader.
class ProcessLog : public Log {
 public:
  /// Takes the level and format of a reloaded config.
  virtual void configure(const config::Logging& settings) = 0;
};

/// A log on stderr.
std::unique_ptr<ProcessLog> make_log(const config::Logging& settings);

}  // namespace rpcgate::gateway
