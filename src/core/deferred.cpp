#include "core/deferred.hpp"

#include "core/stream.hpp"

namespace rpcgate {

Deferred::Deferred(Scheduler& scheduler) : scheduler_(scheduler) {}

Deferred::~Deferred() {
  // No turn will follow, and what dies here may still defer more.
  scheduled_ = true;
  while (!deletions_.empty() || !cancellations_.empty()) {
    delete_all();
    cancellations_.pop_all();
  }
}

void Deferred::delete_later(Rc<RefCounted> object) {
  deletions_.push_back(std::move(object));
  schedule();
}

void Deferred::cancel_later(Rc<Source> source) {
  cancellations_.push(std::move(source));
  schedule();
}

void Deferred::schedule() {
  if (std::exchange(scheduled_, true)) return;
  scheduler_.at_turn_end([this] {
    scheduled_ = false;
    run_cancellations();
    delete_all();
  });
}

void Deferred::cancel_next() { cancellations_.pop()->on_cancel({}); }

void Deferred::delete_all() {
  while (!deletions_.empty()) {
    const Rc<RefCounted> last = std::move(deletions_.back());
    deletions_.pop_back();
  }
}

}  // namespace rpcgate
