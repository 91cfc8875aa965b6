#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "core/runtime.hpp"
#include "core/target.hpp"

namespace rpcgate {

/// The result of a call, and a node of the call graph. It settles once; later attempts are ignored, which
/// releases whatever they held. As a target, it passes calls on to the value that it settles with.
class Promise final : public Target {
 public:
  using Waiter = Function<void(const Outcome&)>;

  explicit Promise(Runtime& runtime) : runtime_(runtime), timer_(runtime.timers) {}

  /// A value with pending parts settles the promise when they have arrived, or with the first fault among
  /// them.
  void settle(Outcome outcome);
  void resolve(Value value) { settle(std::move(value)); }
  void fail(FaultRef fault) { settle(std::move(fault)); }

  bool settled() const { return outcome_.has_value(); }
  /// The promise must have settled.
  const Outcome& outcome() const { return *outcome_; }
  /// Waiters and calls run in the order in which they came; at once if there is nothing to wait for.
  void then(Waiter waiter);

  /// From now until it settles, calls on the result go to `target`, which stands for it at its owner; null
  /// ends that. A get waits for the value, which is on its way, and later calls keep their place behind it.
  void pipeline_to(Rc<Target> target);
  /// What pipeline_to() was given. It outlasts a fault of Code::untranslatable, because a result that could
  /// not be carried still exists at its owner.
  const Rc<Target>& pipeline() const { return pipeline_; }

  /// Fails the promise with `make_fault()` unless it settles in time. An earlier timeout stays in force.
  void set_timeout(Duration timeout, Function<FaultRef()> make_fault);
  /// Progress on this promise counts for `whole` too.
  void share_progress_with(Rc<Promise> whole) { whole_ = std::move(whole); }
  /// Suspends the timeout whenever a stream in `params` waits for its producer. Each item that is taken from
  /// one counts as progress.
  void suspend_timeout_for(const Value& params);
  /// Starts the timeout afresh if it is running, because the call has made progress.
  void extend_timeout();
  /// How long it may go without progress. A promise that has settled keeps its timeout.
  std::optional<Duration> timeout() const {
    return timeout_ > Duration::zero() ? std::optional(timeout_) : std::nullopt;
  }
  /// Takes on the timeout of the promise that is about to settle this one.
  void inherit_timeout(const Promise& source) { timeout_ = source.timeout_; }

  /// A fault that settles this promise gets this as its `retry_after`.
  void advise_retry_after(std::uint32_t seconds) { retry_after_ = seconds; }

  Runtime& runtime() const { return runtime_; }

 private:
  friend class Runtime;

  struct QueuedCall {
    Call call;
    Rc<Promise> result;
  };
  /// A dependant is a waiter or a call. Both members are empty once it has run.
  struct Dependant {
    Waiter waiter;
    std::unique_ptr<QueuedCall> call;
  };

  void start(Call call, const Rc<Promise>& result) override;
  bool is_placeholder() const override { return true; }
  void apply(Call call, const Rc<Promise>& result);
  void notify();
  /// Runs one dependant. False if none can run now.
  bool notify_next();
  void restart_timeout();
  void check_timeout();

  Runtime& runtime_;
  std::optional<Outcome> outcome_;
  std::vector<Dependant> dependants_;
  std::size_t next_dependant_ = 0;
  bool notifying_ = false;
  bool behind_get_ = false;
  std::optional<std::uint32_t> retry_after_;
  Rc<Target> pipeline_;

  Timer timer_;
  Duration timeout_{};
  std::optional<TimePoint> deadline_;
  Function<FaultRef()> make_timeout_fault_;
  Rc<Promise> whole_;
};

inline Rc<Promise> make_promise(Runtime& runtime) { return make_rc<Promise>(runtime); }

/// Calls `waiter` with the value once its pending parts are filled in, or with the first fault among them.
/// Results can be put together into more than was ever sent, so `message_size`, `depth` and
/// `references_per_connection` apply again.
void when_ready(Runtime& runtime, const Value& value, Promise::Waiter waiter);

}  // namespace rpcgate
