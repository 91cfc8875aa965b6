#include "dialect/write_queue.hpp"

namespace rpcgate::dialect {

void WriteQueue::add(const Rc<Promise>& result, Task start_timeout) {
  if (const Rc<Promise> previous = std::exchange(last_, result)) {
    previous->then([result, start_timeout = std::move(start_timeout)](const Outcome& outcome) {
      if (outcome.fault && outcome.fault->code == Code::upstream_timeout) return result->fail(outcome.fault);
      start_timeout();
    });
  } else {
    start_timeout();
  }
  result->then([self = Rc(this), &result = *result](const Outcome& outcome) {
    if (self->last_.get() == &result) self->last_ = nullptr;
    if (self->writing_call_ && !outcome.fault) self->writing_call_->extend_timeout();
  });
}

void WriteQueue::report_progress_to(const Rc<Promise>& call) {
  writing_call_ = call;
  call->then([self = Rc(this), &call = *call](const Outcome&) {
    if (self->writing_call_.get() == &call) self->writing_call_ = nullptr;
  });
}

}  // namespace rpcgate::dialect
