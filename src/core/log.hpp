#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "core/text.hpp"

namespace rpcgate {

enum class LogLevel { debug, info, warning, error };

/// A named part of an entry, for programs that read the log.
struct LogField {
  std::string_view name;
  std::string_view value;
  bool is_number = false;
};

/// Where log lines go. `source` names the part that speaks, such as "upstream books".
/// Any bytes may be passed: the implementation keeps each entry on one line.
class Log {
 public:
  virtual ~Log() = default;
  virtual bool enabled(LogLevel level) const = 0;
  virtual void write(LogLevel level, std::string_view source, std::string_view message) = 0;
  virtual void write_with(LogLevel level, std::string_view source, std::string_view message,
                          std::span<const LogField> /*fields*/) {
    write(level, source, message);
  }
  /// How many entries were lost because nobody read them in time.
  virtual std::uint64_t dropped() const { return 0; }

  template <class... Parts>
  void operator()(LogLevel level, std::string_view source, const Parts&... parts) {
    if (enabled(level)) write(level, source, concat(parts...));
  }
};

}  // namespace rpcgate
