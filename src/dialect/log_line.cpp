#include "dialect/log_line.hpp"

#include <algorithm>

namespace rpcgate::dialect {

bool has_log_level(const Value& object) {
  return std::ranges::any_of(object.pick("level", "levelname", "log.level", "lvl", "severity", "event"),
                             &Value::defined);
}

bool is_log_record(const Value& object) {
  return has_log_level(object) &&
         std::ranges::any_of(object.pick("time", "timestamp", "@timestamp", "ts", "msg", "message", "event"),
                             &Value::defined);
}

}  // namespace rpcgate::dialect
