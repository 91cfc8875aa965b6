#pragma once

#include <set>
#include <string>

#include "gateway/environment.hpp"

namespace rpcgate::gateway {

/// Counts and logs the notifications and callbacks that one loop could not deliver, since their senders get
/// no answer to tell them. In each second, a few distinct drops get a line, and one more line sums up the
/// rest.
class DropLog {
 public:
  /// It is the runtime's `on_dropped` and the loop's `on_unsent` for as long as it lives.
  explicit DropLog(Environment& environment);
  DropLog(const DropLog&) = delete;
  DropLog& operator=(const DropLog&) = delete;
  ~DropLog();

 private:
  /// `describe` is called only if there is room for a line.
  void record(std::string_view party, std::size_t count, FunctionRef<std::string()> describe);
  void end_interval();

  Environment& environment_;
  Timer interval_;
  std::set<std::string> logged_;
  std::size_t unlogged_ = 0;
};

}  // namespace rpcgate::gateway
