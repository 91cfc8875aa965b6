#pragma once

#include <memory>
#include <vector>

#include "gateway/lifecycle/gateway.hpp"
#include "gateway/lifecycle/memory_governor.hpp"

namespace rpcgate::gateway {

/// The `threads` of a process, each a loop with a gateway of its own. The first runs on the calling thread,
/// which alone may use the members here.
class LoopGroup {
 public:
  LoopGroup(std::size_t count, SharedState& shared, Log& log);
  /// Stops the loops that still run.
  ~LoopGroup();

  transport::EventLoop& first();

  /// Returns once every loop has its gateway. `on_input_end` is called on the first.
  void start(const Plan& plan, Task on_input_end);
  /// Returns once every gateway has finished.
  void run();

  /// This and ask_all() call `then` on the first loop, once every loop has done its part.
  void reconfigure(const Plan& plan, Task then);
  /// `question` runs on every loop's thread, and `then` learns whether any said yes.
  void ask_all(Function<bool(Gateway&)> question, Function<void(bool any)> then);

 private:
  class Loop;

  void visit_all(Function<bool(Loop&)> visit, Function<void(bool any)> then);

  MemoryGovernor::Group governors_;
  std::vector<std::unique_ptr<Loop>> loops_;
};

}  // namespace rpcgate::gateway
