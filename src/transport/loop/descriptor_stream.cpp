#include "transport/loop/descriptor_stream.hpp"

#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>

namespace rpcgate::transport {
namespace {

constexpr Duration kLingerSilence = std::chrono::seconds(2);
constexpr Duration kLingerLimit = std::chrono::seconds(10);

constexpr Duration kReceiptPoll{5};
constexpr Duration kTimeToRead{100};

bool is_transient(int error) { return error == EAGAIN || error == EINTR; }

int pending_error(int socket) {
  int error = 0;
  socklen_t size = sizeof(error);
  getsockopt(socket, SOL_SOCKET, SO_ERROR, &error, &size);
  return error != 0 ? error : ECONNRESET;
}

}  // namespace

template <class Work>
void DescriptorStream::guard(const Work& work) {
  const Rc self(this);
  if (reactor_.contain(work)) return update_charge();
  Handler* handler = handler_;
  abort();
  if (handler) handler->on_failure(kInternalFailure);
}

DescriptorStream::DescriptorStream(Reactor& reactor, Descriptor descriptor, Kind kind)
    : reactor_(reactor),
      descriptor_(std::move(descriptor)),
      state_(kind),
      watch_(reactor, [this](Watch::Event event) { guard([&] { on_event(event); }); }),
      charge_(make_rc<MemoryHolder>(reactor.memory())),
      close_timer_(reactor.timers()) {}

void DescriptorStream::set_handler(Handler* handler) {
  if (!state_.is_owned()) return;
  const Handler* previous = std::exchange(handler_, handler);
  if (!handler || previous) return;
  update_watch();
  schedule_report();
}

void DescriptorStream::resume() {
  if (!state_.is_owned()) return;
  state_.resume();
  update_watch();
  schedule_report();
}

void DescriptorStream::end_input() {
  if (!state_.is_owned()) return;
  read_remainder();
  state_.end_input();
  update_watch();
  schedule_report();
}

void DescriptorStream::cut_short() {
  guard([this] {
    if (state_.is_owned()) {
      read_remainder();
      report();
    }
    flush();
    Handler* handler = handler_;
    finish();
    if (handler) handler->on_failure("its descriptor was needed for another connection");
  });
}

bool DescriptorStream::count_in(Quota& quota, std::size_t limit) {
  ticket_ = quota.take(limit);
  return static_cast<bool>(ticket_);
}

void DescriptorStream::probe_when_idle(Duration limit) {
  constexpr int kProbes = 4;
  static constexpr long kMaxSeconds = 32'767;
  if (state_.kind() != Kind::tcp) return;
  const auto seconds = [](Duration time) {
    return static_cast<int>(std::clamp<long>(time.count() / 1000, 1, kMaxSeconds));
  };
  set_option(descriptor_, SOL_SOCKET, SO_KEEPALIVE, 1);
  set_option(descriptor_, IPPROTO_TCP, TCP_KEEPIDLE, seconds(limit / 2));
  set_option(descriptor_, IPPROTO_TCP, TCP_KEEPINTVL, seconds(limit / 2 / kProbes));
  set_option(descriptor_, IPPROTO_TCP, TCP_KEEPCNT, kProbes);
}

// pause() does not call this. The watch changes only if input arrives, so a short pause costs no system call.
void DescriptorStream::update_watch() {
  const std::optional<Interest> interest = state_.interest(handler_ != nullptr);
  interest ? watch_.set(descriptor_.get(), *interest) : watch_.clear();
}

void DescriptorStream::on_event(Watch::Event event) {
  if (event == Watch::Event::writable) return flush();
  if (state_.wants_input(handler_ != nullptr))
    return !state_.is_owned() || charge_.holder()->take_read() ? read() : wait_for_memory();
  if (event == Watch::Event::readable) return update_watch();
  if (state_.kind() == Kind::pipe_writer) {
    // The reader has closed its end. If it took everything first, nothing has failed until the next write.
    if (unread_bytes() > 0) return fail(EPIPE);
  } else if (event == Watch::Event::failed) {
    return fail(pending_error(descriptor_.get()));
  }
  state_.hang_up() ? fail(EPIPE) : update_watch();
}

void DescriptorStream::wait_for_memory() {
  state_.throttle();
  update_watch();
  memory_watcher_.emplace(charge_.holder(), [this] {
    state_.unthrottle();
    update_watch();
  });
  memory_watcher_->await_read();
}

void DescriptorStream::read() {
  const std::span<char> buffer = reactor_.read_buffer();
  const ssize_t count = state_.is_socket() ? recv(descriptor_.get(), buffer.data(), buffer.size(), 0)
                                           : ::read(descriptor_.get(), buffer.data(), buffer.size());
  if (count < 0) {
    if (!is_transient(errno)) fail(errno);
  } else if (state_.phase() == Phase::lingering) {
    count == 0 ? finish() : linger();
  } else if (count == 0) {
    state_.end_input();
    update_watch();
    report();
  } else if (state_.is_owned()) {
    offer({buffer.data(), static_cast<std::size_t>(count)});
  }
}

std::size_t DescriptorStream::unread_bytes() const {
  int count = 0;
  ioctl(descriptor_.get(), FIONREAD, &count);
  return static_cast<std::size_t>(count);
}

void DescriptorStream::read_remainder() {
  if (!state_.is_input_open()) return;
  state_.end_input();
  const std::size_t available = unread_bytes();
  if (available == 0) return;
  const std::size_t start = held_.size();
  held_.resize(start + available);
  const ssize_t count = ::read(descriptor_.get(), held_.data() + start, held_.size() - start);
  held_.resize(start + static_cast<std::size_t>(std::max<ssize_t>(count, 0)));
}

void DescriptorStream::offer(std::string_view fresh) {
  // The held input moves to the stack, where nothing that the handler does can invalidate it.
  std::string held = std::exchange(held_, {});
  std::size_t start = std::exchange(held_start_, 0);
  if (held.empty()) {
    fresh.remove_prefix(handler_->on_data(fresh));
    if (state_.is_owned() && !fresh.empty()) held_.insert(0, fresh);
    return;
  }
  if (!fresh.empty()) held.erase(0, std::exchange(start, 0)).append(fresh);
  start += handler_->on_data(std::string_view(held).substr(start));
  if (!state_.is_owned() || start == held.size()) return;
  held_ = std::move(held.append(held_));
  held_start_ = start;
}

void DescriptorStream::schedule_report() {
  if (std::exchange(report_scheduled_, true)) return;
  reactor_.defer([self = Rc(this)] {
    self->report_scheduled_ = false;
    self->guard([&] { self->report(); });
  });
}

void DescriptorStream::report() {
  if (handler_ && !state_.is_paused() && !held_.empty()) offer({});
  // A handler that has just resumed or taken over sees the input before it hears of the end.
  if (!handler_ || (report_scheduled_ && !held_.empty())) return;
  switch (state_.take_report()) {
    case StreamState::Report::failure:
      return std::exchange(handler_, nullptr)->on_failure(error_text(error_));
    case StreamState::Report::input_end: return handler_->on_input_end();
    case StreamState::Report::nothing: return;
  }
}

void DescriptorStream::write(std::string_view data) {
  if (!state_.takes_output()) return;
  output_.append(data);
  schedule_flush();
}

void DescriptorStream::write_owned(std::string data) {
  if (!state_.takes_output()) return;
  output_.adopt(std::move(data));
  schedule_flush();
}

void DescriptorStream::charge_output_to(const Rc<MemoryHolder>& payer) {
  payer_charge_ = Charge(payer);
  update_charge();
}

void DescriptorStream::mark_notification(std::string_view receiver, std::size_t held_above) {
  if (!state_.takes_output()) return reactor_.report_unsent(receiver, 1);
  if (!notifications_) notifications_ = std::make_unique<UnsentNotifications>(receiver);
  notifications_->add(bytes_sent_ + output_.size() + held_above);
}

void DescriptorStream::discard_output() {
  output_.consume(output_.size());
  const std::unique_ptr<UnsentNotifications> lost = std::move(notifications_);
  if (!lost) return;
  lost->advance(bytes_sent_);
  if (lost->count() > 0) reactor_.report_unsent(lost->receiver(), lost->count());
}

void DescriptorStream::end_output() {
  if (!state_.takes_output()) return;
  state_.end_output();
  schedule_flush();
}

void DescriptorStream::schedule_flush() {
  update_charge();
  if (state_.request_flush(output_.size()))
    reactor_.defer_write([self = Rc(this)] { self->guard([&] { self->flush(); }); });
}

void DescriptorStream::flush() {
  if (!state_.does_io()) return;
  const std::uint64_t sent_before = bytes_sent_;
  while (!output_.empty()) {
    std::array<iovec, 128> pieces;
    const ssize_t count = send(output_.gather(pieces));
    if (count < 0 && !is_transient(errno)) return fail(errno);
    if (count < 0) break;
    output_.consume(static_cast<std::size_t>(count));
    bytes_sent_ += static_cast<std::size_t>(count);
  }
  if (notifications_) notifications_->advance(bytes_sent_);
  using AfterFlush = StreamState::AfterFlush;
  const bool was_blocked = state_.is_blocked();
  const AfterFlush next = state_.flushed(output_.size());
  if (state_.is_blocked() != was_blocked) update_watch();
  switch (next) {
    case AfterFlush::nothing: break;
    case AfterFlush::report_drain:
      if (handler_) handler_->on_drain();
      break;
    case AfterFlush::close_output: shutdown(descriptor_.get(), SHUT_WR); break;
    case AfterFlush::await_reader:
      if (bytes_sent_ != sent_before) await_reader();
      break;
    case AfterFlush::linger:
      shutdown(descriptor_.get(), SHUT_WR);
      linger_end_ = reactor_.timers().now() + kLingerLimit;
      return linger();
    case AfterFlush::reset:
      linger_end_ = reactor_.timers().now() + close_patience_;
      return reset_once_received();
    case AfterFlush::finish: return finish();
  }
}

ssize_t DescriptorStream::send(std::span<iovec> pieces) const {
  if (!state_.is_socket()) return writev(descriptor_.get(), pieces.data(), static_cast<int>(pieces.size()));
  if (pieces.size() == 1)
    return ::send(descriptor_.get(), pieces[0].iov_base, pieces[0].iov_len, MSG_NOSIGNAL);
  const msghdr message{.msg_iov = pieces.data(), .msg_iovlen = pieces.size()};
  return sendmsg(descriptor_.get(), &message, MSG_NOSIGNAL);
}

void DescriptorStream::fail(int error) {
  if (!state_.is_owned()) return finish();
  // What the other side sent last often says why it left.
  read_remainder();
  state_.fail();
  error_ = error;
  discard_output();
  watch_.clear();
  schedule_report();
}

void DescriptorStream::close(Duration patience) {
  if (!state_.is_owned()) return;
  if (!state_.close()) return finish();
  handler_ = nullptr;
  std::exchange(held_, {});
  close_patience_ = patience;
  await_reader();
  reactor_.keep(Rc(this));
  memory_watcher_.reset();
  if (charge_.holder()->is_caller() && output_.size() > MemoryHolder::kSmall)
    memory_watcher_.emplace(charge_.holder(), [this] { abort(); }).await_eviction();
  update_watch();
  schedule_flush();
}

// A socket turns writable only when much of its buffer is free, which may take a slow reader far longer than
// the patience.
void DescriptorStream::await_reader() {
  close_timer_.start(close_patience_, [this, before = output_.empty() ? bytes_sent_ : bytes_taken()] {
    bytes_taken() > before ? await_reader() : abort();
  });
}

std::uint64_t DescriptorStream::bytes_taken() const {
  int unacknowledged = 0;
  if (state_.kind() == Kind::tcp) ioctl(descriptor_.get(), SIOCOUTQ, &unacknowledged);
  return bytes_sent_ - std::min(bytes_sent_, static_cast<std::uint64_t>(unacknowledged));
}

// Closing a socket that still gets input resets it, and the other side may then never read what was sent.
// So only this half is closed, and input is dropped until the other side closes too.
void DescriptorStream::linger() {
  if (reactor_.timers().now() >= linger_end_) return finish();
  close_timer_.start(kLingerSilence, [this] { finish(); });
}

// A reset drops what the other side has not acknowledged, and no event tells when it has.
void DescriptorStream::reset_once_received() {
  if (reactor_.timers().now() >= linger_end_) return abort();
  int unacknowledged = 0;
  ioctl(descriptor_.get(), SIOCOUTQ, &unacknowledged);
  // Node.js reports a clean end if it finds the last data and the reset at once, so it gets time to read.
  if (unacknowledged == 0) return close_timer_.start(kTimeToRead, [this] { abort(); });
  close_timer_.start(kReceiptPoll, [this] { reset_once_received(); });
}

void DescriptorStream::abort() {
  if (state_.kind() == Kind::tcp && descriptor_) {
    const ::linger reset{.l_onoff = 1, .l_linger = 0};
    setsockopt(descriptor_.get(), SOL_SOCKET, SO_LINGER, &reset, sizeof(reset));
  }
  finish();
}

void DescriptorStream::finish() {
  state_.finish();
  handler_ = nullptr;
  watch_.clear();
  descriptor_ = {};
  ticket_ = {};
  close_timer_.stop();
  discard_output();
  std::exchange(held_, {});
  update_charge();
  if (memory_watcher_) memory_watcher_->unlink();
  reactor_.release(*this);
}

bool DescriptorStream::is_quiet() const {
  char byte = 0;
  return error_ == 0 && held_.empty() && recv(descriptor_.get(), &byte, 1, MSG_PEEK) < 0 && errno == EAGAIN;
}

bool DescriptorStream::was_received_after(std::uint64_t count) const {
  int unacknowledged = 0;
  ioctl(descriptor_.get(), SIOCOUTQ, &unacknowledged);
  return bytes_sent_ - count > static_cast<std::uint64_t>(unacknowledged);
}

bool DescriptorStream::read_nothing_after(std::uint64_t count) const {
  // EPIPE is a reset that follows an orderly close. If that close acknowledged none of the bytes, they came
  // to a socket that nobody had open. A bare reset proves nothing: a server can send one after reading.
  return bytes_sent_ == count || (error_ == EPIPE && !was_received_after(count));
}

}  // namespace rpcgate::transport
