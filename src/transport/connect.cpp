#include "transport/connect.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>

#include <algorithm>

#include "core/text.hpp"

namespace rpcgate::transport {
namespace {

constexpr Duration kStepTimeout = std::chrono::seconds(10);

class Connect final : public Operation {
 public:
  Connect(Reactor& reactor, const Url& url, const Limits& limits, ConnectHandler handler)
      : reactor_(reactor),
        url_(url),
        timeout_(std::min(limits.request_timeout, kStepTimeout)),
        handler_(std::move(handler)),
        watch_(reactor.poller(), [this](std::uint32_t) { on_outcome(); }),
        timer_(reactor.timers()) {
    timer_.start(timeout_, [this] {
      finish(nullptr, concat("cannot resolve ", url_.host, " within ", format_duration(timeout_)));
    });
    reactor.resolver().resolve(url.host, [this, alive = std::weak_ptr(alive_)](const Resolution& resolution) {
      if (alive.expired()) return;
      addresses_ = resolution.addresses;
      error_ = resolution.error;
      try_next();
    });
  }

 private:
  void try_next() {
    while (next_ < addresses_.size()) {
      watch_.clear();
      if (start(addresses_[next_++])) return;
      note_failure(error_text(errno));
    }
    watch_.clear();
    // Later, since this may still be the constructor.
    timer_.start(Duration::zero(), [this] { finish(nullptr, error_); });
  }

  bool start(Address address) {
    address.set_port(url_.port);
    socket_ = Descriptor(socket(address.family(), SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (!socket_) return false;
    const int on = 1;
    setsockopt(socket_.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
    if (connect(socket_.get(), address.data(), address.size) < 0 && errno != EINPROGRESS) return false;
    watch_.set(socket_.get(), EPOLLOUT);
    timer_.start(timeout_, [this] {
      note_failure(concat("no answer within ", format_duration(timeout_)));
      try_next();
    });
    return true;
  }

  void on_outcome() {
    int error = 0;
    socklen_t size = sizeof(error);
    getsockopt(socket_.get(), SOL_SOCKET, SO_ERROR, &error, &size);
    if (error != 0) {
      note_failure(error_text(error));
      return try_next();
    }
    watch_.clear();
    finish(make_rc<DescriptorStream>(reactor_, std::move(socket_), DescriptorStream::Kind::tcp), {});
  }

  void note_failure(std::string_view cause) {
    error_ = concat("cannot connect to ", url_.authority(), ": ", cause);
  }

  /// Takes the error by value, since the handler may destroy this.
  void finish(Rc<DescriptorStream> stream, std::string error) {
    alive_.reset();
    timer_.stop();
    std::exchange(handler_, {})(std::move(stream), error);
  }

  Reactor& reactor_;
  Url url_;
  Duration timeout_;
  ConnectHandler handler_;
  std::shared_ptr<bool> alive_ = std::make_shared<bool>();  ///< A lookup cannot be cancelled.
  std::vector<Address> addresses_;
  std::size_t next_ = 0;
  std::string error_;
  Descriptor socket_;
  Watch watch_;
  Timer timer_;
};

}  // namespace

OperationHandle connect_tcp(Reactor& reactor, const Url& url, const Limits& limits, ConnectHandler handler) {
  return std::make_unique<Connect>(reactor, url, limits, std::move(handler));
}

}  // namespace rpcgate::transport
