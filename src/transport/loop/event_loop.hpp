#pragma once

#include <initializer_list>
#include <memory>
#include <string_view>

#include "core/function.hpp"
#include "core/memory.hpp"
#include "core/scheduler.hpp"
#include "core/timer.hpp"
#include "transport/descriptor_budget.hpp"

namespace rpcgate::transport {

class Reactor;

/// One thread's sockets, pipes and timers. Everything made with a loop is used on that loop alone.
class EventLoop final : public Scheduler {  // NOLINT(*-virtual-class-destructor): final
 public:
  EventLoop();
  ~EventLoop();

  /// Runs until stop().
  void run();
  void stop();
  /// Stops once closed channels have flushed and stopped children are reaped, or after `patience`.
  void stop_when_settled(Duration patience);
  /// Whether a closed connection still has output to send.
  bool is_flushing() const;

  /// Runs `task` on the loop, later. The one member that other threads may call.
  void post(Task task);
  void at_turn_end(Task task) override;
  /// Only one loop of a process may take signals.
  void on_signal(std::initializer_list<int> signals, Function<void(int)> handler);
  /// From now on an exception does not leave run(): it is reported, and fails the connection being handled.
  void on_exception(Function<void(std::string_view what)> report);
  /// `report` hears how many marked notifications a channel had not sent when it ended. It may be empty.
  void on_unsent(Function<void(std::string_view receiver, std::size_t count)> report);
  void report_unsent(std::string_view receiver, std::size_t count);

  DescriptorBudget& descriptors();
  const Rc<MemoryLedger>& memory();
  /// Their clock stands still while one event or task is handled.
  Timers& timers();
  /// Only the transports use this.
  Reactor& reactor();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rpcgate::transport
