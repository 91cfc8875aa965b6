#pragma once

#include <array>
#include <memory>
#include <span>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "core/function.hpp"
#include "core/limits.hpp"
#include "core/rc.hpp"
#include "core/timer.hpp"
#include "transport/descriptor_budget.hpp"
#include "transport/loop/mailbox.hpp"
#include "transport/loop/poller.hpp"
#include "transport/net/resolver.hpp"
#include "transport/tls/context.hpp"

namespace rpcgate::transport {

/// What the transports of one loop share. Work goes in turns: events, then deferred tasks, then writes.
class Reactor {
 public:
  explicit Reactor(Clock& clock);
  ~Reactor();

  /// Sleeps until there is something to do, and does it.
  void turn();
  void defer(Task task) { enqueue(deferred_, std::move(task)); }
  /// Runs after the deferred tasks, so that it takes along what they write.
  void defer_write(Task task) { enqueue(writes_, std::move(task)); }

  /// Runs `work`. If that throws, the exception is reported and this returns false.
  template <class Work>
  bool contain(const Work& work) {
    try {
      work();
      return true;
    } catch (...) {
      report_exception();
      return false;
    }
  }
  /// Until this is set, exceptions are not contained.
  void on_exception(Function<void(std::string_view what)> report) { on_exception_ = std::move(report); }

  /// Owns an object that is winding down by itself, until it is released.
  void keep(Rc<RefCounted> object);
  void release(const RefCounted& object);
  /// Nothing is winding down or waiting to be written.
  bool settled() const { return kept_.empty() && !has_tasks(); }

  /// Both buffers are shared: what they hold is good until the next descriptor's go.
  std::span<char> read_buffer() { return *read_buffer_; }
  std::span<char> decode_buffer() { return *decode_buffer_; }

  DescriptorBudget& descriptors() { return descriptors_; }
  Poller& poller() { return poller_; }
  /// Another thread may keep it for longer than the loop lives. What it then puts is never run.
  const std::shared_ptr<Mailbox>& mailbox() { return mailbox_; }
  TlsClients& tls_clients() { return tls_clients_; }
  Resolver& resolver() { return resolver_; }
  Timers& timers() { return timers_; }

 private:
  // Also the most that one connection gets to hand in per turn.
  using Buffer = std::array<char, 128 * kKiB>;

  bool has_tasks() const { return !deferred_.empty() || !writes_.empty(); }
  void enqueue(std::vector<Task>& queue, Task task);
  void run_all(std::vector<Task>& queue);
  void report_exception() const;

  bool dying_ = false;
  Function<void(std::string_view)> on_exception_;
  DescriptorBudget descriptors_;
  std::unique_ptr<Buffer> read_buffer_ = std::make_unique_for_overwrite<Buffer>();
  std::unique_ptr<Buffer> decode_buffer_ = std::make_unique_for_overwrite<Buffer>();
  Poller poller_;
  std::shared_ptr<Mailbox> mailbox_ = std::make_shared<Mailbox>();
  Watch mail_watch_;
  std::unordered_map<const RefCounted*, Rc<RefCounted>> kept_;
  std::vector<Task> deferred_;
  std::vector<Task> writes_;
  std::vector<Task> running_;
  TlsClients tls_clients_;
  Timers timers_;
  Resolver resolver_{mailbox_};
};

}  // namespace rpcgate::transport
