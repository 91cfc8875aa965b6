#include "gateway/link/backpressure.hpp"

#include <algorithm>

#include "core/allowance.hpp"
#include "core/high_water.hpp"
#include "gateway/link/connection.hpp"
#include "gateway/link/waiting_size.hpp"

namespace rpcgate::gateway {
namespace {

constexpr Duration kPressureCheckInterval{50};
/// A call behind less than this is as good as read, so an ordinary call is not tracked.
constexpr std::size_t kNegligibleBacklog = 64 * kKiB;

}  // namespace

Backpressure::Backpressure(Connection& connection, Runtime& runtime, std::optional<Duration> patience)
    : connection_(connection), runtime_(runtime), patience_(patience), check_(runtime.timers) {}

Backpressure::~Backpressure() = default;

bool Backpressure::full() const {
  // A caller is disconnected at send_buffer, so its senders stop early enough to leave room for others.
  const std::size_t limit = runtime_.limits.send_buffer;
  return connection_.backlog() > high_water(connection_.is_caller() ? limit / 2 : limit, runtime_.limits);
}

void Backpressure::call(Call call, const Rc<Promise>& result) {
  waiting_.empty() && !full() ? send(std::move(call), result) : enqueue(std::move(call), result);
}

void Backpressure::send(Call call, const Rc<Promise>& result) {
  connection_.peer().call(std::move(call), result);
  if (connection_.backlog() <= kNegligibleBacklog || result->settled()) return;
  while (!unread_.empty() && unread_.front().result->settled()) unread_.pop_front();
  unread_.push_back({.result = result});
  watch();
}

void Backpressure::enqueue(Call call, const Rc<Promise>& result) {
  const auto waiting = make_rc<WaitingCall>();
  if (call.notification) {
    // A notification outlives its HTTP request, so nothing else bounds how many wait.
    if (waiting_notification_bytes_ > allowance(runtime_.limits)) {
      return result->fail(past_allowance(runtime_.limits, "the notifications that wait for the upstream",
                                         "send them slower"));
    }
    waiting->bytes = waiting_size(call);
    waiting_notification_bytes_ += waiting->bytes;
    if (auto* held = connection_.environment_.held_notifications) held->push_back(result);
  }
  waiting->call = std::move(call);
  waiting->result = result;
  waiting->position = waiting_.insert(waiting_.end(), waiting);
  result->then([this, alive = Rc(&connection_), waiting](const Outcome&) {
    if (waiting->position) dequeue(*waiting);
  });
  if (Connection* sender = connection_.sender_to_slow()) hold_back(*sender);
  watch();
}

Call Backpressure::dequeue(WaitingCall& waiting) {
  waiting_notification_bytes_ -= waiting.bytes;
  waiting.result = nullptr;
  Call call = std::move(waiting.call);
  if (const auto position = std::exchange(waiting.position, {})) waiting_.erase(*position);
  return call;
}

void Backpressure::hold_back(Connection& sender) {
  // One frame may cause many messages, and they come one after another.
  if (stalled_ || (!senders_.empty() && senders_.back().get() == &sender)) return;
  senders_.emplace_back(&sender);
  sender.set_paused(true);
  ++sender.backpressure_.holders_;
  sender.backpressure_.watch();
  watch();
}

void Backpressure::release_senders() {
  for (const Rc<Connection>& sender : std::exchange(senders_, {})) {
    --sender->backpressure_.holders_;
    sender->set_paused(false);
  }
}

void Backpressure::relieve() {
  while (!waiting_.empty() && !full()) {
    const Rc<WaitingCall> next = waiting_.front();
    const Rc<Promise> result = next->result;
    Call call = dequeue(*next);
    if (!result->settled()) send(std::move(call), result);
  }
  if (full()) return;
  stalled_ = false;
  release_senders();
}

void Backpressure::give_up(const FaultRef& fault) {
  release_senders();
  unread_.clear();
  while (!waiting_.empty()) {
    const Rc<WaitingCall> next = waiting_.front();
    const Rc<Promise> result = next->result;
    dequeue(*next);
    result->fail(fault);
  }
}

void Backpressure::watch() {
  if (check_.running()) return;
  bytes_taken_ = connection_.bytes_taken();
  last_progress_ = runtime_.timers.now();
  check_.start(kPressureCheckInterval, [this] { check(); });
}

void Backpressure::check() {
  const Rc<Connection> alive(&connection_);
  // The timer runs meanwhile, so that watch() does not take this check for the start of a new wait.
  check_.start(kPressureCheckInterval, [this] { check(); });
  const std::uint64_t taken = connection_.bytes_taken();
  const std::uint64_t written = taken + connection_.backlog();
  // A side that is not being read cannot answer, and may well stop reading too.
  if (holders_ > 0) connection_.peer().extend_timeouts();
  if (std::exchange(bytes_taken_, taken) != taken || holders_ > 0) note_progress();
  for (UnreadCall& call : unread_) {
    if (call.end == 0) call.end = written;
  }
  unread_.remove_if([taken](const UnreadCall& call) { return call.end <= taken || call.result->settled(); });

  relieve();
  connection_.wait_for_room();
  if (full() && patience_ && runtime_.timers.now() - last_progress_ >= *patience_) {
    stalled_ = true;
    give_up(backed_up_fault(connection_.name_, runtime_.limits));
  }
  if (!full() && unread_.empty() && holders_ == 0 && !connection_.awaits_room_) check_.stop();
}

void Backpressure::note_progress() {
  last_progress_ = runtime_.timers.now();
  stalled_ = false;
  for (const Rc<WaitingCall>& waiting : waiting_) waiting->result->extend_timeout();
  for (const UnreadCall& call : unread_) call.result->extend_timeout();
}

}  // namespace rpcgate::gateway
