#pragma once

#include <vector>

#include "core/queue.hpp"
#include "core/rc.hpp"
#include "core/scheduler.hpp"

namespace rpcgate {

class Source;

/// The deletions and cancellations that wait for the end of the turn, when none of the objects that they
/// touch is on the stack.
class Deferred {
 public:
  explicit Deferred(Scheduler& scheduler);
  Deferred(const Deferred&) = delete;
  Deferred& operator=(const Deferred&) = delete;
  ~Deferred();

  /// Keeps an object alive until the end of the turn. An object calls this as it leaves its owner, so that
  /// its member functions further up the stack can still return safely.
  void delete_later(Rc<RefCounted> object);

  /// Cancels the producer of a stream whose last handle was dropped.
  void cancel_later(Rc<Source> source);
  /// Runs those cancellations now. A peer does so before it reads a message, because the message may reuse
  /// the id of a dropped stream, or need the worker that the stream occupies.
  void run_cancellations() {
    while (!cancellations_.empty()) cancel_next();
  }

 private:
  void schedule();
  void cancel_next();
  void delete_all();

  Scheduler& scheduler_;
  std::vector<Rc<RefCounted>> deletions_;
  Queue<Rc<Source>> cancellations_;
  bool scheduled_ = false;
};

}  // namespace rpcgate
