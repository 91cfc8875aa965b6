#include "transport/loop/watch.hpp"

#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/basic_stream_descriptor.hpp>
#include <optional>

#include "transport/loop/reactor.hpp"

namespace rpcgate::transport {
namespace {

int poll_now(int descriptor, short events) {
  pollfd asked{.fd = descriptor, .events = events};
  TEMP_FAILURE_RETRY(poll(&asked, 1, 0));
  return asked.revents;
}

}  // namespace

/// A descriptor's entry in Asio's reactor. Asio runs a wait's handler even after a cancel, so the handlers
/// share the ownership of this, and it outlives the watch.
///
/// Asio's reactor is edge-triggered, but each async_wait has the kernel look at the descriptor anew. So one
/// read a turn loses nothing, and no read has to end in EAGAIN.
class Watch::Registration final : public RefCounted {
 public:
  Registration(Watch& watch, int descriptor)
      : watch_(&watch), descriptor_(watch.reactor_.context().get_executor(), descriptor) {}

  /// Asio never takes an event out of an entry, so one that has waited to write would wake the loop for good.
  bool can_serve(int descriptor, Interest interest) {
    return descriptor == descriptor_.native_handle() && (interest.write || !interest_.write);
  }

  void set(Interest interest) {
    interest_ = interest;
    start_waits();
  }

  /// Cancels the waits, and leaves the descriptor open.
  void end() {
    watch_ = nullptr;
    descriptor_.release();
  }

 private:
  // Naming the executor's type saves the calls through a polymorphic one.
  using Handle = boost::asio::posix::basic_stream_descriptor<boost::asio::io_context::executor_type>;
  using Wait = Handle::wait_type;

  bool wants(Wait wait) const {
    if (wait == Handle::wait_error) return interest_ == Interest();
    return wait == Handle::wait_read ? interest_.read : interest_.write;
  }

  void start_waits() {
    if (interest_.read) start(Handle::wait_read);
    if (interest_.write) start(Handle::wait_write);
    if (wants(Handle::wait_error)) start(Handle::wait_error);
  }

  void start(Wait wait) {
    if (std::exchange(waiting_[wait], true)) return;
    descriptor_.async_wait(wait, [self = Rc(this), wait](const boost::system::error_code&) {
      if (self->watch_) self->complete(wait);
    });
  }

  void complete(Wait wait) {
    // The wait counts as under way until the owner has had its go, so that it starts after the read.
    if (const std::optional<Event> event = confirm(wait))
      watch_->reactor_.handle([&] { watch_->on_event_(*event); });
    waiting_[wait] = false;
    if (watch_) start_waits();
  }

  /// Asio reuses the entries of closed descriptors, so an event may be left over from another one. Only a
  /// reader finds that out at no cost.
  std::optional<Event> confirm(Wait wait) {
    if (wait == Handle::wait_read) return interest_.read ? std::optional(Event::readable) : std::nullopt;
    const int descriptor = descriptor_.native_handle();
    const int events = poll_now(descriptor, wait == Handle::wait_write ? POLLOUT : POLLPRI);
    if (events == 0 || !wants(wait)) return std::nullopt;
    if (wait == Handle::wait_write) return Event::writable;
    if ((events & POLLERR) != 0) return Event::failed;
    if ((events & POLLHUP) != 0) return Event::hung_up;
    // Asio also ends this wait for TCP's urgent byte. No protocol here has one, and it would end every wait.
    char urgent = 0;
    recv(descriptor, &urgent, 1, MSG_OOB);
    return std::nullopt;
  }

  Watch* watch_;  ///< Null once ended.
  Handle descriptor_;
  Interest interest_;
  std::array<bool, 3> waiting_{};  ///< By the kind of wait.
};

Watch::Watch(Reactor& reactor, Function<void(Event)> on_event)
    : reactor_(reactor), on_event_(std::move(on_event)) {}

Watch::~Watch() { clear(); }

void Watch::set(int descriptor, Interest interest) {
  if (registration_ && !registration_->can_serve(descriptor, interest)) clear();
  if (!registration_) registration_ = make_rc<Registration>(*this, descriptor);
  registration_->set(interest);
}

void Watch::clear() {
  if (registration_) std::exchange(registration_, nullptr)->end();
}

bool is_hung_up(int descriptor) { return (poll_now(descriptor, 0) & POLLHUP) != 0; }

}  // namespace rpcgate::transport
