#include "transport/loop/descriptor_stream.hpp"

#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>

#include "transport/channel.hpp"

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
  if (reactor_.contain(work)) return;
  Handler* handler = handler_;
  abort();
  if (handler) handler->on_failure(kInternalFailure);
}

DescriptorStream::DescriptorStream(Reactor& reactor, Descriptor descriptor, Kind kind)
    : reactor_(reactor),
      descriptor_(std::move(descriptor)),
      kind_(kind),
      watch_(reactor.poller(), [this](std::uint32_t events) { guard([&] { on_events(events); }); }),
      close_timer_(reactor.timers()) {}

void DescriptorStream::set_handler(Handler* handler) {
  if (phase_ != Phase::open) return;
  const Handler* previous = std::exchange(handler_, handler);
  if (!handler || previous) return;
  update_watch();
  schedule_report();
}

void DescriptorStream::resume() {
  if (phase_ != Phase::open) return;
  paused_ = false;
  hung_up_ = false;
  update_watch();
  schedule_report();
}

void DescriptorStream::end_input() {
  if (phase_ != Phase::open) return;
  read_remainder();
  end_reported_ = false;
  update_watch();
  schedule_report();
}

void DescriptorStream::cut_short() {
  guard([this] {
    if (phase_ == Phase::open) {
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
  if (kind_ != Kind::tcp) return;
  const auto seconds = [](Duration time) {
    return static_cast<int>(std::clamp<long>(time.count() / 1000, 1, kMaxSeconds));
  };
  set_option(descriptor_, SOL_SOCKET, SO_KEEPALIVE, 1);
  set_option(descriptor_, IPPROTO_TCP, TCP_KEEPIDLE, seconds(limit / 2));
  set_option(descriptor_, IPPROTO_TCP, TCP_KEEPINTVL, seconds(limit / 2 / kProbes));
  set_option(descriptor_, IPPROTO_TCP, TCP_KEEPCNT, kProbes);
}

bool DescriptorStream::wants_input() const {
  if (kind_ == Kind::pipe_writer || input_ended_) return false;
  return phase_ != Phase::open || (handler_ && !paused_);
}

// Pausing does not come here until input arrives, so a short pause costs no system call.
void DescriptorStream::update_watch() {
  const std::uint32_t events = (wants_input() ? EPOLLIN : 0U) | (output_blocked_ ? EPOLLOUT : 0U);
  const bool may_be_reset = kind_ != Kind::pipe_reader && !hung_up_;
  if (phase_ == Phase::closed || error_ != 0 || (events == 0 && !may_be_reset)) return watch_.clear();
  watch_.set(descriptor_.get(), events);
}

void DescriptorStream::on_events(std::uint32_t events) {
  if (output_blocked_ && (events & ~std::uint32_t{EPOLLIN}) != 0) flush();
  if (phase_ == Phase::closed || error_ != 0 || events == EPOLLOUT) return;
  if (wants_input()) return read();
  if (kind_ == Kind::pipe_writer) {
    // The reader has closed its end. If it took everything first, nothing has failed until the next write.
    if (unread_bytes() > 0) return fail(EPIPE);
    hung_up_ = true;
    return update_watch();
  }
  if ((events & EPOLLERR) != 0) return fail(pending_error(descriptor_.get()));
  if ((events & EPOLLHUP) != 0) hung_up_ = true;
  // Unlike TCP, a Unix socket tells a close from a half-close without a write.
  if (hung_up_ && kind_ == Kind::unix_socket && end_reported_ && !output_ended_) return fail(EPIPE);
  update_watch();
}

void DescriptorStream::read() {
  const std::span<char> buffer = reactor_.read_buffer();
  const ssize_t count = is_socket() ? recv(descriptor_.get(), buffer.data(), buffer.size(), 0)
                                    : ::read(descriptor_.get(), buffer.data(), buffer.size());
  if (count < 0) {
    if (!is_transient(errno)) fail(errno);
    return;
  }
  if (count == 0) input_ended_ = true;
  if (phase_ == Phase::lingering) return linger();
  if (count == 0) {
    update_watch();
    report();
  } else if (phase_ == Phase::open) {
    offer({buffer.data(), static_cast<std::size_t>(count)});
  }
}

std::size_t DescriptorStream::unread_bytes() const {
  int count = 0;
  ioctl(descriptor_.get(), FIONREAD, &count);
  return static_cast<std::size_t>(count);
}

void DescriptorStream::read_remainder() {
  const std::size_t available = kind_ == Kind::pipe_writer || input_ended_ ? 0 : unread_bytes();
  input_ended_ = true;
  if (available == 0) return;
  const std::size_t start = held_.size();
  held_.resize(start + available);
  const ssize_t count = ::read(descriptor_.get(), held_.data() + start, held_.size() - start);
  held_.resize(start + static_cast<std::size_t>(std::max<ssize_t>(count, 0)));
}

void DescriptorStream::offer(std::string_view fresh) {
  // On the stack, where nothing that the handler does can move it.
  std::string held = std::exchange(held_, {});
  std::size_t start = std::exchange(held_start_, 0);
  if (held.empty()) {
    fresh.remove_prefix(handler_->on_data(fresh));
    if (phase_ == Phase::open && !fresh.empty()) held_.insert(0, fresh);
    return;
  }
  if (!fresh.empty()) held.erase(0, std::exchange(start, 0)).append(fresh);
  start += handler_->on_data(std::string_view(held).substr(start));
  if (phase_ != Phase::open || start == held.size()) return;
  held_ = std::move(held.append(held_));
  held_start_ = start;
}

void DescriptorStream::schedule_report() {
  if (std::exchange(report_due_, true)) return;
  reactor_.defer([self = Rc(this)] {
    self->report_due_ = false;
    self->guard([&] { self->report(); });
  });
}

void DescriptorStream::report() {
  if (handler_ && !paused_ && !held_.empty()) offer({});
  // A handler that has just resumed or taken over sees the input before it hears of the end.
  if (!handler_ || (report_due_ && !held_.empty())) return;
  if (error_ != 0) return std::exchange(handler_, nullptr)->on_failure(error_text(error_));
  if (input_ended_ && !paused_ && !std::exchange(end_reported_, true)) handler_->on_input_end();
}

void DescriptorStream::write(std::string_view data) {
  if (!takes_output()) return;
  output_.append(data);
  schedule_flush();
}

void DescriptorStream::write_owned(std::string data) {
  if (!takes_output()) return;
  output_.adopt(std::move(data));
  schedule_flush();
}

void DescriptorStream::end_output() {
  if (!takes_output()) return;
  output_ended_ = true;
  schedule_flush();
}

void DescriptorStream::close_output() {
  if (!is_socket()) return finish();
  shutdown(descriptor_.get(), SHUT_WR);
}

void DescriptorStream::schedule_flush() {
  if (output_.size() > Channel::kCongestedBacklog) congested_ = true;
  if (output_blocked_ || std::exchange(flush_due_, true)) return;
  reactor_.defer_write([self = Rc(this)] {
    self->flush_due_ = false;
    self->guard([&] { self->flush(); });
  });
}

void DescriptorStream::flush() {
  if (phase_ == Phase::closed || error_ != 0) return;
  const std::uint64_t sent_before = bytes_sent_;
  while (!output_.empty()) {
    std::array<iovec, 128> pieces;
    const ssize_t count = send(output_.gather(pieces));
    if (count < 0 && !is_transient(errno)) return fail(errno);
    if (count < 0) break;
    output_.consume(static_cast<std::size_t>(count));
    bytes_sent_ += static_cast<std::size_t>(count);
  }
  if (const bool blocked = !output_.empty(); std::exchange(output_blocked_, blocked) != blocked)
    update_watch();

  if (phase_ == Phase::flushing) {
    if (output_.empty()) return linger();
    if (bytes_sent_ != sent_before) close_timer_.start(close_patience_, [this] { abort(); });
  } else if (output_ended_) {
    if (output_.empty()) close_output();
  } else if (congested_ && output_.size() <= Channel::kCongestedBacklog / 2) {
    congested_ = false;
    if (handler_) handler_->on_drain();
  }
}

ssize_t DescriptorStream::send(std::span<iovec> pieces) const {
  if (!is_socket()) return writev(descriptor_.get(), pieces.data(), static_cast<int>(pieces.size()));
  if (pieces.size() == 1)
    return ::send(descriptor_.get(), pieces[0].iov_base, pieces[0].iov_len, MSG_NOSIGNAL);
  const msghdr message{.msg_iov = pieces.data(), .msg_iovlen = pieces.size()};
  return sendmsg(descriptor_.get(), &message, MSG_NOSIGNAL);
}

void DescriptorStream::fail(int error) {
  if (phase_ != Phase::open) return finish();
  // The other side's last words often say why it left.
  read_remainder();
  error_ = error;
  output_.consume(output_.size());
  watch_.clear();
  schedule_report();
}

void DescriptorStream::close(Duration patience) {
  if (phase_ != Phase::open) return;
  if (error_ != 0 || kind_ == Kind::pipe_reader) return finish();
  phase_ = Phase::flushing;
  handler_ = nullptr;
  std::exchange(held_, {});
  close_patience_ = patience;
  close_timer_.start(patience, [this] { abort(); });
  reactor_.keep(Rc(this));
  update_watch();
  schedule_flush();
}

// Closing a socket that still gets input resets it, and the other side may then never read what was sent.
// So only this half is closed, and input is dropped until the other side closes too.
void DescriptorStream::linger() {
  if (resets_) return reset_once_received();
  if (!is_socket() || input_ended_) return finish();
  const TimePoint now = reactor_.timers().now();
  if (std::exchange(phase_, Phase::lingering) != Phase::lingering) {
    shutdown(descriptor_.get(), SHUT_WR);
    linger_end_ = now + kLingerLimit;
  }
  if (now >= linger_end_) return finish();
  close_timer_.start(kLingerSilence, [this] { finish(); });
}

// A reset drops what the other side has not acknowledged, and no event tells when it has.
void DescriptorStream::reset_once_received() {
  const TimePoint now = reactor_.timers().now();
  if (linger_end_ == TimePoint()) linger_end_ = now + close_patience_;
  int unacknowledged = 0;
  ioctl(descriptor_.get(), SIOCOUTQ, &unacknowledged);
  if (now >= linger_end_) return abort();
  // Node.js reports a clean end if it finds the last data and the reset at once, so it gets time to read.
  if (unacknowledged == 0) return close_timer_.start(kTimeToRead, [this] { abort(); });
  close_timer_.start(kReceiptPoll, [this] { reset_once_received(); });
}

void DescriptorStream::abort() {
  if (kind_ == Kind::tcp && descriptor_) {
    const ::linger reset{.l_onoff = 1, .l_linger = 0};
    setsockopt(descriptor_.get(), SOL_SOCKET, SO_LINGER, &reset, sizeof(reset));
  }
  finish();
}

void DescriptorStream::finish() {
  phase_ = Phase::closed;
  handler_ = nullptr;
  watch_.clear();
  descriptor_ = {};
  ticket_ = {};
  close_timer_.stop();
  output_.consume(output_.size());
  std::exchange(held_, {});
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
