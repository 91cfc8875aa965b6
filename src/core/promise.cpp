#include "core/promise.hpp"

#include <charconv>

#include "core/rewrite.hpp"
#include "core/stream.hpp"

namespace rpcgate {
namespace {

/// A value that waits for its pending parts.
class Assembly final : public RefCounted {
 public:
  Assembly(Runtime& runtime, Promise::Waiter waiter) : runtime_(runtime), waiter_(std::move(waiter)) {}

  void start(const Value& value) {
    std::vector<Rc<Promise>> inputs;
    for_each_live(value, kPending, [&](const Value& part) { inputs.push_back(part.promise()); });
    // Holding the inputs themselves would make a long chain of nodes die by recursion.
    shape_ = replace_live(value, kPending, [&](const Value&) { return Value::pending(nullptr); });
    parts_.resize(missing_ = inputs.size());
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      inputs[i]->then([self = Rc(this), i](const Outcome& outcome) { self->arrive(i, outcome); });
    }
  }

 private:
  void arrive(std::size_t index, const Outcome& outcome) {
    if (!waiter_) return;
    if (outcome.fault) return finish(outcome.fault);
    parts_[index] = outcome.value;
    if (--missing_ == 0) finish(assemble());
  }

  Outcome assemble() const {
    std::size_t next = 0;
    Value whole = replace_live(shape_, kPending, [&](const Value&) { return parts_[next++]; });
    const Limits& limits = runtime_.limits;
    if (whole.weight() > limits.message_size) {
      return make_fault(Code::too_large, "the results put together here exceed limits.message_size (",
                        format_size(limits.message_size), ")");
    }
    if (whole.height() > limits.depth) {
      return make_fault(Code::too_large, "the results put together here nest deeper than limits.depth (",
                        limits.depth, ")");
    }
    if (whole.live_parts() > limits.references_per_connection) {
      return make_fault(Code::overloaded, "the results put together here hold more than ",
                        limits.references_per_connection,
                        " references and streams (limits.references_per_connection)");
    }
    return whole;
  }

  void finish(const Outcome& outcome) {
    const Promise::Waiter waiter = std::move(waiter_);
    shape_ = {};
    parts_.clear();
    waiter(outcome);
  }

  Runtime& runtime_;
  Promise::Waiter waiter_;
  Value shape_;
  std::vector<Value> parts_;
  std::size_t missing_ = 0;
};

std::optional<std::size_t> index_named(const std::string& name) {
  std::size_t index = 0;
  const auto [end, error] = std::from_chars(name.data(), name.data() + name.size(), index);
  return error == std::errc() && end == name.data() + name.size() ? std::optional(index) : std::nullopt;
}

/// Only own members and items: nothing that JavaScript would inherit.
Value property_of(const Value& value, const std::string& name) {
  if (!value.is(Kind::array)) return value.indexed_member(name);
  const auto index = index_named(name);
  return index ? value.indexed_at(*index) : Value();
}

}  // namespace

void when_ready(Runtime& runtime, const Value& value, Promise::Waiter waiter) {
  if (!value.has(kPending)) return waiter(value);
  if (value.is(Kind::pending)) return value.promise()->then(std::move(waiter));
  make_rc<Assembly>(runtime, std::move(waiter))->start(value);
}

void Promise::settle(Outcome outcome) {
  if (outcome.fault && retry_after_) {
    Fault advised = *outcome.fault;
    advised.retry_after = retry_after_;
    outcome.fault = std::move(advised);
  }
  if (settled()) return;
  if (outcome.value.has(kPending)) {
    return when_ready(runtime_, outcome.value,
                      [self = Rc(this)](const Outcome& whole) { self->settle(whole); });
  }
  outcome_ = std::move(outcome);
  timer_.stop();
  const Rc<Promise> shared_with = std::move(whole_);
  const Function<FaultRef()> unused = std::move(make_timeout_fault_);
  // The pipeline is dropped last, so that the dependants can still name what it stands for.
  const Rc<Target> pipeline = std::move(pipeline_);
  if (outcome_->fault && outcome_->fault->code == Code::untranslatable) pipeline_ = pipeline;
  next_dependant_ = 0;
  notify();
}

void Promise::then(Waiter waiter) {
  if (settled() && !notifying_) return waiter(Outcome(*outcome_));
  // One allocation then holds all the waiters that two peers and the router put on an ordinary call.
  constexpr std::size_t kUsualWaiters = 6;
  if (dependants_.empty()) dependants_.reserve(kUsualWaiters);
  dependants_.push_back({.waiter = std::move(waiter)});
}

void Promise::pipeline_to(Rc<Target> target) {
  if (settled()) return;
  pipeline_ = std::move(target);
  if (pipeline_) notify();
}

void Promise::start(Call call, const Rc<Promise>& result) {
  if (!notifying_ && settled()) return apply(std::move(call), result);
  if (!notifying_ && pipeline_) {
    behind_get_ = behind_get_ || call.op == Op::get;
    if (!behind_get_) return pipeline_->invoke(std::move(call), result);
  }
  dependants_.push_back({.call = std::make_unique<QueuedCall>(QueuedCall{std::move(call), result})});
}

void Promise::apply(Call call, const Rc<Promise>& result) {
  if (outcome_->fault)
    return pipeline_ ? pipeline_->invoke(std::move(call), result) : result->fail(outcome_->fault);
  Value value = outcome_->value;
  auto segment = call.path.begin();
  for (; segment != call.path.end() && !value.is(Kind::target); ++segment) {
    if (value.nullish()) {
      return result->fail(type_error(
          concat("Cannot read properties of ", describe(value), " (reading '", excerpt(*segment), "')")));
    }
    value = property_of(value, *segment);
  }
  if (call.op == Op::get && segment == call.path.end()) return result->resolve(std::move(value));
  if (!value.is(Kind::target)) {
    return result->fail(type_error(concat("'", excerpt(join_path(call.path)), "' is not a function.")));
  }
  call.path.erase(call.path.begin(), segment);
  value.target()->invoke(std::move(call), result);
}

void Promise::notify() {
  if (notifying_ || dependants_.empty()) return;
  notifying_ = true;
  runtime_.notify(Rc(this));
}

bool Promise::notify_next() {
  while (next_dependant_ < dependants_.size()) {
    Dependant& dependant = dependants_[next_dependant_];
    if (!settled()) {
      behind_get_ = behind_get_ || (dependant.call && dependant.call->call.op == Op::get);
      if (behind_get_ || !pipeline_) break;
    }
    ++next_dependant_;
    if (const std::unique_ptr<QueuedCall> queued = std::move(dependant.call)) {
      settled() ? apply(std::move(queued->call), queued->result)
                : pipeline_->invoke(std::move(queued->call), queued->result);
      return true;
    }
    if (settled() && dependant.waiter) {
      const Waiter waiter = std::move(dependant.waiter);
      waiter(*outcome_);
      return true;
    }
  }
  if (settled()) dependants_ = std::vector<Dependant>();
  notifying_ = false;
  return false;
}

void Promise::set_timeout(Duration timeout, Function<FaultRef()> make_fault) {
  if (settled() || make_timeout_fault_) return;
  timeout_ = timeout;
  make_timeout_fault_ = std::move(make_fault);
  restart_timeout();
}

void Promise::extend_timeout() {
  if (whole_) whole_->extend_timeout();
  if (make_timeout_fault_ && deadline_) restart_timeout();
}

void Promise::suspend_timeout_for(const Value& params) {
  if (params.has(kTargets))
    for_each_live(params, kTargets, [&](const Value& part) { part.target()->report_progress_to(Rc(this)); });
  if (!make_timeout_fault_ || !params.has(kStreams)) return;
  auto starved_streams = std::make_shared<std::size_t>(0);
  for_each_live(params, kStreams, [&](const Value& part) {
    part.stream()->watch([self = Rc(this), starved_streams, was_starved = false](bool starved) mutable {
      if (std::exchange(was_starved, starved) != starved) starved ? ++*starved_streams : --*starved_streams;
      if (self->settled()) return;
      *starved_streams == 0 ? self->restart_timeout() : self->deadline_.reset();
    });
  });
}

// A running timer is left alone, and catches up when it fires.
void Promise::restart_timeout() {
  if (settled()) return;
  deadline_ = runtime_.timers.now() + timeout_;
  if (!timer_.running()) timer_.start(timeout_, [self = Rc(this)] { self->check_timeout(); });
}

void Promise::check_timeout() {
  if (!deadline_) return;
  const auto left = *deadline_ - runtime_.timers.now();
  if (left <= Duration::zero()) return fail(make_timeout_fault_());
  timer_.start(std::chrono::ceil<Duration>(left), [self = Rc(this)] { self->check_timeout(); });
}

}  // namespace rpcgate
