#pragma once

#include <string_view>

#include "core/text.hpp"

namespace rpcgate {

enum class LogLevel { debug, info, warning, error };

/// Where log lines go. `source` names the part that speaks, such as "upstream books".
/// Any bytes may be passed: the implementation keeps each entry on one line.
class Log {
 public:
  virtual ~Log() = default;
  virtual bool enabled(LogLevel level) const = 0;
  virtual void write(LogLevel level, std::string_view source, std::string_view message) = 0;

  template <class... Parts>
  void operator()(LogLevel level, std::string_view source, const Parts&... parts) {
    if (enabled(level)) write(level, source, concat(parts...));
  }
};

}  // namespace rpcgate
