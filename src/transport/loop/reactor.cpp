#include "transport/loop/reactor.hpp"

#include <exception>

namespace rpcgate::transport {
namespace {

// Tasks that keep deferring more must not shut out events for ever.
constexpr int kRoundsPerTurn = 8;

}  // namespace

Reactor::Reactor(Clock& clock)
    : mail_watch_(poller_,
                  [this](std::uint32_t) {
                    for (const Task& task : mailbox_->take()) contain(task);
                  }),
      timers_(clock) {
  mail_watch_.set(mailbox_->descriptor(), EPOLLIN);
}

Reactor::~Reactor() {
  // What these own has timers and watches, and its destructors call back here.
  dying_ = true;
  mailbox_->take();
  std::exchange(running_, {});
  std::exchange(deferred_, {});
  std::exchange(writes_, {});
  std::exchange(kept_, {});
}

void Reactor::keep(Rc<RefCounted> object) {
  const RefCounted* key = object.get();
  if (!dying_) kept_.emplace(key, std::move(object));
}

void Reactor::release(const RefCounted& object) { kept_.extract(&object); }

void Reactor::enqueue(std::vector<Task>& queue, Task task) {
  if (!dying_) queue.push_back(std::move(task));
}

void Reactor::turn() {
  // Events that an exception leaves unhandled are reported again in the next turn.
  contain([this] { poller_.dispatch(!has_tasks()); });
  for (int round = 0; round < kRoundsPerTurn && has_tasks(); ++round) {
    for (int pass = 0; pass < kRoundsPerTurn && !deferred_.empty(); ++pass) run_all(deferred_);
    run_all(writes_);
  }
}

void Reactor::run_all(std::vector<Task>& queue) {
  running_.swap(queue);
  for (Task& task : running_) contain(std::exchange(task, {}));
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
