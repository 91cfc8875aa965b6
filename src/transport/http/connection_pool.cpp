#include "transport/http/connection_pool.hpp"

#include <algorithm>

namespace rpcgate::transport {
namespace {

// Handshakes that may be under way at first. Python's servers have room for six in their listen queue. One
// with TLS takes several round trips, so a slow start would cost more there.
constexpr std::size_t kFirstHandshakes = 6;
constexpr std::size_t kFirstTlsHandshakes = 64;
constexpr Duration kHandshakeSlack{5};
constexpr Duration kMostPatience{100};
constexpr Duration kLeastPatience{2};
constexpr Duration kMaxAgeByName = std::chrono::seconds(30);

}  // namespace

ConnectionPool::ConnectionPool(Reactor& reactor, Url url, const Limits& limits, TlsOptions tls,
                               const HttpClientOptions& options)
    : reactor_(reactor),
      url_(std::move(url)),
      limits_(limits),
      tls_(std::move(tls)),
      max_connections_(options.max_connections),
      keeps_connections_(options.keeps_connections),
      idle_(reactor, limits.idle_timeout),
      queue_timer_(reactor.timers()),
      patience_(kMostPatience),
      yield_timer_(reactor.timers()),
      handshake_timer_(reactor.timers()) {
  if (!is_address(url_.host)) max_age_ = std::min(limits.idle_timeout, kMaxAgeByName);
}

OperationHandle ConnectionPool::connect(ConnectHandler handler, std::size_t turn) {
  return connect_stream(reactor_, url_, limits_, tls_, DescriptorUse::call, std::move(handler), turn);
}

void ConnectionPool::close() {
  keeps_connections_ = false;
  while (idle_.size() > 0) idle_.close_oldest();
}

std::list<ConnectionPool::Lease*>* ConnectionPool::list_of(Phase phase) {
  switch (phase) {
    case Phase::queued: return &queued_;
    case Phase::connecting: return &connecting_;
    case Phase::unanswered: return &unanswered_;
    default: return nullptr;
  }
}

void ConnectionPool::enter(Lease& lease, Phase phase) {
  if (lease.phase_ == Phase::served) --busy_;
  if (std::list<Lease*>* list = list_of(lease.phase_)) list->erase(lease.position_);
  lease.phase_ = phase;
  if (phase == Phase::served) ++busy_;
  if (std::list<Lease*>* list = list_of(phase)) lease.position_ = list->insert(list->end(), &lease);
}

void ConnectionPool::request(Lease& lease) {
  if (!queued_.empty() || !try_serve(lease)) enter(lease, Phase::queued);
}

bool ConnectionPool::try_serve(Lease& lease) {
  if (IdleConnections::Kept kept = idle_.take(); kept.connection.stream) {
    enter(lease, Phase::served);
    lease.opened_at_ = kept.opened_at;
    lease.on_connection(std::move(kept.connection), true);
    return true;
  }
  const std::size_t in_use = busy_ + unanswered_.size();
  const std::size_t most_handshakes =
      std::max(in_use, url_.is_secure() ? kFirstTlsHandshakes : kFirstHandshakes);
  if (in_use + connecting_.size() >= max_connections_ || connecting_.size() >= most_handshakes) return false;
  if (in_use + connecting_.size() + idle_.size() >= max_connections_) idle_.close_oldest();
  reconnect(lease);
  return true;
}

void ConnectionPool::serve_queue_soon() {
  if (queued_.empty() || queue_timer_.running()) return;
  queue_timer_.start(Duration::zero(), [this] {
    while (!queued_.empty() && try_serve(*queued_.front())) {
    }
  });
}

void ConnectionPool::reconnect(Lease& lease) {
  enter(lease, Phase::connecting);
  lease.opened_at_ = reactor_.timers().now();
  lease.connecting_ =
      connect([this, &lease](Connected connection,
                             std::string_view error) { on_connected(lease, std::move(connection), error); },
              turn_++);
  watch_new_connections();
}

void ConnectionPool::on_connected(Lease& lease, Connected connection, std::string_view error) {
  if (!connection.stream) return fail(lease, std::string(error));
  const Duration took = std::chrono::floor<Duration>(reactor_.timers().now() - lease.opened_at_);
  quickest_handshake_ = std::min(quickest_handshake_.value_or(took), took);
  enter(lease, Phase::unanswered);
  serve_queue_soon();
  lease.on_connection(std::move(connection), false);
}

void ConnectionPool::fail(Lease& lease, const std::string& error) {
  const Rc alive(this);
  // With no connection to wait for, the queue would only meet the same failure, a few at a time.
  std::size_t doomed = served() + unanswered_.size() == 0 ? queued_.size() : 0;
  enter(lease, Phase::none);
  lease.on_no_connection(error);
  for (; doomed > 0 && !queued_.empty(); --doomed) {
    Lease& next = *queued_.front();
    enter(next, Phase::none);
    next.on_no_connection(error);
  }
  serve_queue_soon();
}

void ConnectionPool::give_back(Lease& lease, Connected connection, std::optional<Duration> promised) {
  const bool yields = std::exchange(must_yield_, false) && may_block_new_connections();
  const TimePoint retirement = max_age_ ? lease.opened_at_ + *max_age_ : TimePoint::max();
  if (yields || !keeps_connections_ || (max_age_ && reactor_.timers().now() >= retirement)) {
    connection.stream->set_handler(nullptr);
    return release(lease);
  }
  enter(lease, Phase::none);
  idle_.put({std::move(connection), lease.opened_at_}, promised);
  serve_queue_soon();
  watch_new_connections();
}

void ConnectionPool::release(Lease& lease) {
  if (lease.phase_ == Phase::none) return;
  const bool was_served = lease.phase_ == Phase::served;
  lease.connecting_.reset();
  enter(lease, Phase::none);
  if (was_served) note_vacancy();
  serve_queue_soon();
}

void ConnectionPool::note_first_answer(Lease& lease) {
  const bool is_in_turn = unanswered_.front() == &lease;
  enter(lease, Phase::served);
  if (served() > most_served_ || !is_in_turn) patience_ = kMostPatience;
  most_served_ = std::max(most_served_, served());
  must_yield_ = false;
  yield_timer_.stop();
  watch_new_connections();
}

bool ConnectionPool::may_block_new_connections() const {
  return (!unanswered_.empty() || !connecting_.empty()) && served() >= most_served_;
}

void ConnectionPool::watch_new_connections() {
  if (!may_block_new_connections() || yield_timer_.running()) return;
  yield_timer_.start(patience_, [this] {
    if (!may_block_new_connections()) return;
    // A server that does serve one at a time should not cost the whole wait for each connection.
    patience_ = std::max(patience_ / 2, kLeastPatience);
    must_yield_ = idle_.size() == 0;
    if (must_yield_) return;
    idle_.close_oldest();
    note_vacancy();
  });
}

Duration ConnectionPool::handshake_allowance() const { return *quickest_handshake_ * 4 + kHandshakeSlack; }

void ConnectionPool::note_vacancy() {
  if (connecting_.empty() || url_.is_secure()) return;
  vacancies_ = std::min(vacancies_ + 1, connecting_.size());
  if (!handshake_timer_.running())
    handshake_timer_.start(handshake_allowance(), [this] { repeat_dropped_handshakes(); });
}

// The kernel would repeat a dropped handshake only after a second, and then after two more.
void ConnectionPool::repeat_dropped_handshakes() {
  const TimePoint overdue = reactor_.timers().now() - handshake_allowance();
  vacancies_ = std::min(vacancies_, connecting_.size());
  for (; vacancies_ > 0 && connecting_.front()->opened_at_ <= overdue; --vacancies_)
    reconnect(*connecting_.front());
  if (vacancies_ > 0) handshake_timer_.start(handshake_allowance(), [this] { repeat_dropped_handshakes(); });
}

}  // namespace rpcgate::transport
