#include "transport/loop/reactor.hpp"

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <exception>

namespace rpcgate::transport {
namespace {

// Tasks that keep deferring more must not shut out events for ever.
constexpr int kRoundsPerTurn = 8;

}  // namespace

/// The hint drops Asio's lock on each descriptor. The scheduler keeps its lock, since other threads post.
class Reactor::Context : public boost::asio::io_context {
 public:
  Context() : io_context(BOOST_ASIO_CONCURRENCY_HINT_UNSAFE_IO) {}

  /// Destroys the handlers that have not run.
  using io_context::shutdown;

  /// Making this also makes Asio open its own descriptors, at a time when some are sure to be free.
  boost::asio::steady_timer alarm{get_executor()};

 private:
  boost::asio::executor_work_guard<executor_type> work_{get_executor()};
};

Reactor::Reactor() : context_(std::make_unique<Context>()) {}

Reactor::~Reactor() {
  // Tasks own objects whose destructors use the timers and the queues, so the tasks go first.
  dying_ = true;
  mailbox_->close();
  context_->shutdown();
  std::exchange(running_, {});
  std::exchange(deferred_, {});
  std::exchange(writes_, {});
  std::exchange(kept_, {});
}

boost::asio::io_context& Reactor::context() { return *context_; }

void Reactor::run() {
  while (!should_stop()) {
    context_->restart();
    context_->run();
  }
  patience_.stop();
  stopping_ = false;
}

void Reactor::stop() {
  stopping_ = true;
  schedule_turn_end();
}

void Reactor::stop_when_settled(Duration patience) {
  patience_.start(patience, [this] { stop(); });
  schedule_turn_end();
}

TimePoint Reactor::now() const {
  if (!event_time_) return std::chrono::steady_clock::now();
  if (*event_time_ == TimePoint()) event_time_ = std::chrono::steady_clock::now();
  return *event_time_;
}

void Reactor::wake_at(TimePoint when) {
  if (dying_) return;
  context_->alarm.expires_at(when);
  context_->alarm.async_wait([this](const boost::system::error_code& cancelled) {
    if (cancelled) return;
    // A timer that throws has left the queue, and the others are still due.
    while (!handle([this] { timers_.expire(); })) {
    }
  });
}

void Reactor::keep(Rc<RefCounted> object) {
  const RefCounted* key = object.get();
  if (!dying_) kept_.emplace(key, std::move(object));
}

void Reactor::release(const RefCounted& object) {
  if (dying_) return;
  if (patience_.running()) schedule_turn_end();
  kept_.extract(&object);
}

void Reactor::enqueue(std::vector<Task>& queue, Task task) {
  if (dying_) return;
  queue.push_back(std::move(task));
  schedule_turn_end();
}

// Asio queues this handler behind the events of the last poll, and ahead of those of the next one.
void Reactor::schedule_turn_end() {
  if (turn_end_scheduled_ || dying_) return;
  boost::asio::post(*context_, [this] { end_turn(); });
  turn_end_scheduled_ = true;
}

void Reactor::end_turn() {
  for (int round = 0; round < kRoundsPerTurn && has_tasks(); ++round) {
    for (int pass = 0; pass < kRoundsPerTurn && !deferred_.empty(); ++pass) run_all(deferred_);
    run_all(writes_);
  }
  turn_end_scheduled_ = false;
  if (has_tasks()) schedule_turn_end();
  if (should_stop()) context_->stop();
}

void Reactor::run_all(std::vector<Task>& queue) {
  running_.swap(queue);
  for (Task& task : running_) handle(std::exchange(task, {}));
  running_.clear();
}

void Reactor::report_exception() const {
  if (!on_exception_) throw;
  try {
    throw;
  } catch (const std::exception& error) {
    on_exception_(error.what());
  } catch (...) {
    on_exception_("an unknown exception");
  }
}

}  // namespace rpcgate::transport
