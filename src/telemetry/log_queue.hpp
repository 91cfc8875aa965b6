#pragma once

#include <memory>
#include <string_view>
#include <thread>

namespace rpcgate::telemetry {

/// Writes to a descriptor from a thread of its own, so that a reader that stalls holds up nobody.
class LogQueue {
 public:
  explicit LogQueue(int descriptor);
  /// Waits up to a second for the queued text to be written, then abandons the thread.
  ~LogQueue();

  /// Returns false, and queues nothing, if the text does not fit. Any thread may call it.
  bool push(std::string_view text);

 private:
  struct State;

  std::shared_ptr<State> state_;  ///< Shared with the writer, which may be left behind at exit.
  std::thread writer_;
};

}  // namespace rpcgate::telemetry
