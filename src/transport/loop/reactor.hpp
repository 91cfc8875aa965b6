#pragma once

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <typeindex>
#include <unordered_map>
#include <vector>

#include "core/function.hpp"
#include "core/limits.hpp"
#include "core/memory.hpp"
#include "core/rc.hpp"
#include "core/timer.hpp"
#include "transport/descriptor_budget.hpp"
#include "transport/loop/mailbox.hpp"

namespace boost::asio {
class io_context;
}

namespace rpcgate::transport {

/// Runs an Asio io_context in turns, and holds what the transports of one loop share.
///
/// A turn is the events of one poll, then the deferred tasks, then the writes.
class Reactor final : Clock {
 public:
  Reactor();
  ~Reactor() override;

  void run();
  /// Makes run() return at the end of this turn.
  void stop();
  /// Stops once nothing is winding down or waiting to be written, or after `patience`.
  void stop_when_settled(Duration patience);

  /// The objects that are winding down.
  const std::unordered_map<const RefCounted*, Rc<RefCounted>>& kept() const { return kept_; }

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
  /// Every Asio handler runs its work through this. It contains exceptions, and the work sees one time.
  template <class Work>
  bool handle(const Work& work) {
    const EventScope scope(*this);
    return contain(work);
  }
  /// Until this is set, exceptions are not contained.
  void on_exception(Function<void(std::string_view what)> report) { on_exception_ = std::move(report); }

  void on_unsent(Function<void(std::string_view, std::size_t)> report) { on_unsent_ = std::move(report); }
  void report_unsent(std::string_view receiver, std::size_t count) {
    if (on_unsent_) on_unsent_(receiver, count);
  }

  /// Owns an object that is winding down by itself, until it is released.
  void keep(Rc<RefCounted> object);
  void release(const RefCounted& object);

  /// Both buffers are shared, so what they hold is good only until the next event.
  std::span<char> read_buffer() { return *read_buffer_; }
  std::span<char> decode_buffer() { return *decode_buffer_; }

  /// This loop's one `Service`, which is made on first use.
  template <class Service>
  Service& service() {
    std::shared_ptr<void>& slot = services_[typeid(Service)];
    if (!slot) slot = std::make_shared<Service>();
    return *static_cast<Service*>(slot.get());
  }

  boost::asio::io_context& context();
  DescriptorBudget& descriptors() { return descriptors_; }
  const std::shared_ptr<Mailbox>& mailbox() { return mailbox_; }
  const Rc<MemoryLedger>& memory() { return memory_; }
  Timers& timers() { return timers_; }

 private:
  class Context;
  /// Its size is also the most that one connection gets to hand in per turn.
  using Buffer = std::array<char, 128 * kKiB>;

  /// While one of these lives, the system's clock is read at most once.
  class EventScope {
   public:
    explicit EventScope(Reactor& reactor) : reactor_(reactor) { reactor_.event_time_ = TimePoint(); }
    EventScope(const EventScope&) = delete;
    EventScope& operator=(const EventScope&) = delete;
    ~EventScope() { reactor_.event_time_.reset(); }

   private:
    Reactor& reactor_;
  };

  TimePoint now() const override;
  void wake_at(TimePoint when) override;

  bool has_tasks() const { return !deferred_.empty() || !writes_.empty(); }
  bool should_stop() const { return stopping_ || (patience_.running() && kept_.empty() && !has_tasks()); }
  void enqueue(std::vector<Task>& queue, Task task);
  void schedule_turn_end();
  void end_turn();
  void run_all(std::vector<Task>& queue);
  void report_exception() const;

  std::unique_ptr<Context> context_;
  bool turn_end_scheduled_ = false;
  bool stopping_ = false;
  bool dying_ = false;
  /// Empty between events, and zero until the event asks for the time.
  mutable std::optional<TimePoint> event_time_;
  Function<void(std::string_view)> on_exception_;
  Function<void(std::string_view, std::size_t)> on_unsent_;
  DescriptorBudget descriptors_;
  Rc<MemoryLedger> memory_ = make_rc<MemoryLedger>();
  std::unique_ptr<Buffer> read_buffer_ = std::make_unique_for_overwrite<Buffer>();
  std::unique_ptr<Buffer> decode_buffer_ = std::make_unique_for_overwrite<Buffer>();
  std::shared_ptr<Mailbox> mailbox_ = std::make_shared<Mailbox>(*this);
  std::unordered_map<const RefCounted*, Rc<RefCounted>> kept_;
  std::vector<Task> deferred_;
  std::vector<Task> writes_;
  std::vector<Task> running_;
  Timers timers_{*this};
  Timer patience_{timers_};
  std::unordered_map<std::type_index, std::shared_ptr<void>> services_;
};

}  // namespace rpcgate::transport
