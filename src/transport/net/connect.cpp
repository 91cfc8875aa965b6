#include "transport/net/connect.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>

#include <algorithm>
#include <list>

#include "core/text.hpp"
#include "transport/tls/stream.hpp"

namespace rpcgate::transport {
namespace {

constexpr Duration kStepTimeout = std::chrono::seconds(10);
// RFC 8305 recommends this wait before the next address is tried as well.
constexpr Duration kAttemptDelay{250};

class Connect final : public Operation {
 public:
  Connect(Reactor& reactor, const Url& url, const Limits& limits, DescriptorUse use, SocketHandler handler,
          std::size_t turn = 0)
      : reactor_(reactor),
        url_(url),
        turn_(turn),
        ceiling_(reactor.descriptors().ceiling(use)),
        timeout_(std::min(limits.request_timeout, kStepTimeout)),
        handler_(std::move(handler)),
        timer_(reactor.timers()) {
    timer_.start(timeout_, [this] {
      finish({}, concat("cannot resolve ", url_.host, " within ", format_duration(timeout_)));
    });
    if (url.scheme == Scheme::unix_socket) {
      on_resolved(resolve_file(url.target));
      return;
    }
    resolve(reactor, url.host, [this, alive = std::weak_ptr(alive_)](const Resolution& resolution) {
      if (!alive.expired()) on_resolved(resolution);
    });
  }

 private:
  struct Attempt {
    Attempt(Connect& owner, Descriptor opened)
        : socket(std::move(opened)),
          watch(owner.reactor_, [&owner, this](Watch::Event) { owner.on_outcome(*this); }) {}

    Descriptor socket;
    Watch watch;
  };

  void on_resolved(const Resolution& resolution) {
    addresses_ = resolution.addresses;
    error_ = resolution.error;
    // Connecting a UDP socket proves nothing, so the likelier family goes first.
    if (url_.scheme == Scheme::udp)
      std::ranges::stable_sort(addresses_, {}, [](const Address& each) { return each.family() != AF_INET; });
    take_turn();
    try_next();
  }

  /// Only the addresses of the preferred family take turns, since the other family may not work here.
  void take_turn() {
    const auto end = std::ranges::find_if(
        addresses_, [&](const Address& each) { return each.family() != addresses_.front().family(); });
    if (const auto count = end - addresses_.begin(); count > 1)
      std::rotate(addresses_.begin(), addresses_.begin() + static_cast<std::ptrdiff_t>(turn_) % count, end);
  }

  void try_next() {
    while (next_ < addresses_.size()) {
      if (start(addresses_[next_++])) break;
      note_failure(errno == EMFILE ? std::string(kOutOfDescriptors) : error_text(errno));
    }
    // The handler is called from a timer, since the constructor may still be running.
    if (attempts_.empty()) return timer_.start(Duration::zero(), [this] { finish({}, error_); });
    if (next_ < addresses_.size()) return timer_.start(kAttemptDelay, [this] { try_next(); });
    timer_.start(timeout_, [this] {
      note_failure(concat("no answer within ", format_duration(timeout_)));
      finish({}, error_);
    });
  }

  bool start(Address address) {
    Descriptor socket = open_socket(address.family(), url_.scheme == Scheme::udp ? SOCK_DGRAM : SOCK_STREAM);
    if (socket.get() >= ceiling_) {
      socket = {};
      errno = EMFILE;
    }
    if (!socket) return false;
    if (address.family() != AF_UNIX) address.set_port(url_.port);
    if (address.family() != AF_UNIX && url_.scheme != Scheme::udp)
      set_option(socket, IPPROTO_TCP, TCP_NODELAY, 1);
    if (connect(socket.get(), address.data(), address.size) < 0 && errno != EINPROGRESS) return false;
    Attempt& attempt = attempts_.emplace_back(*this, std::move(socket));
    attempt.watch.set(attempt.socket.get(), {.write = true});
    return true;
  }

  void on_outcome(Attempt& attempt) {
    int error = 0;
    socklen_t size = sizeof(error);
    getsockopt(attempt.socket.get(), SOL_SOCKET, SO_ERROR, &error, &size);
    attempt.watch.clear();
    if (error == 0) return finish(std::move(attempt.socket), {});
    note_failure(error_text(error));
    attempts_.remove_if([&](const Attempt& each) { return &each == &attempt; });
    try_next();
  }

  void note_failure(std::string_view cause) {
    error_ = concat("cannot connect to ", url_.place(), ": ", cause);
  }

  void finish(Descriptor socket, std::string_view cause) {
    // The cause is copied, since the handler may destroy this operation.
    const std::string error(cause);
    alive_.reset();
    attempts_.clear();
    timer_.stop();
    std::exchange(handler_, {})(std::move(socket), error);
  }

  Reactor& reactor_;
  Url url_;
  std::size_t turn_;
  int ceiling_;
  Duration timeout_;
  SocketHandler handler_;
  std::shared_ptr<bool> alive_ =
      std::make_shared<bool>();  ///< A lookup cannot be cancelled, so its handler checks this.
  std::vector<Address> addresses_;
  std::size_t next_ = 0;
  std::string error_;
  std::list<Attempt> attempts_;
  Timer timer_;
};

class StreamConnect final : public Operation {
 public:
  StreamConnect(Reactor& reactor, const Url& url, const Limits& limits, TlsOptions tls, DescriptorUse use,
                ConnectHandler handler, std::size_t turn)
      : reactor_(reactor),
        url_(url),
        tls_(std::move(tls)),
        timeout_(std::min(limits.request_timeout, kStepTimeout)),
        handler_(std::move(handler)),
        timer_(reactor.timers()),
        connect_(
            reactor, url, limits, use,
            [this](Descriptor socket, std::string_view error) {
              socket ? on_socket(std::move(socket)) : finish({}, error);
            },
            turn) {}
  ~StreamConnect() override {
    if (connected_.stream) connected_.stream->abort();
  }

 private:
  void on_socket(Descriptor descriptor) {
    using Kind = DescriptorStream::Kind;
    const auto socket = make_rc<DescriptorStream>(
        reactor_, std::move(descriptor), url_.scheme == Scheme::unix_socket ? Kind::unix_socket : Kind::tcp);
    if (!url_.is_secure()) return finish({socket, socket}, "");
    Rc<TlsStream> secure;
    try {
      secure = make_rc<TlsStream>(reactor_, socket, reactor_.service<TlsClients>().get(tls_));
    } catch (const std::runtime_error& error) {
      return finish({}, error.what());
    }
    connected_ = {secure, socket};
    timer_.start(timeout_,
                 [this] { fail_handshake(concat("no answer within ", format_duration(timeout_))); });
    secure->handshake(url_.host, [this](std::string_view error) {
      error.empty() ? finish(std::move(connected_), "") : fail_handshake(error);
    });
  }

  void fail_handshake(std::string_view cause) {
    const std::string error = concat("the TLS handshake with ", url_.authority(), " failed: ", cause);
    std::exchange(connected_, {}).stream->abort();
    finish({}, error);
  }

  void finish(Connected connected, std::string_view error) {
    timer_.stop();
    std::exchange(handler_, {})(std::move(connected), error);
  }

  Reactor& reactor_;
  Url url_;
  TlsOptions tls_;
  Duration timeout_;
  ConnectHandler handler_;
  Connected connected_;  ///< During the handshake.
  Timer timer_;
  Connect connect_;
};

}  // namespace

OperationHandle connect_socket(Reactor& reactor, const Url& url, const Limits& limits, DescriptorUse use,
                               SocketHandler handler) {
  return std::make_unique<Connect>(reactor, url, limits, use, std::move(handler));
}

OperationHandle connect_stream(Reactor& reactor, const Url& url, const Limits& limits, const TlsOptions& tls,
                               DescriptorUse use, ConnectHandler handler, std::size_t turn) {
  return std::make_unique<StreamConnect>(reactor, url, limits, tls, use, std::move(handler), turn);
}

}  // namespace rpcgate::transport
