#include "transport/acceptor.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>

#include <stdexcept>

#include "core/text.hpp"
#include "transport/descriptor_stream.hpp"

namespace rpcgate::transport {
namespace {

constexpr int kAcceptsPerTurn = 64;
constexpr Duration kAcceptBackoff{100};

void set_option(const Descriptor& socket, int level, int name, int value) {
  setsockopt(socket.get(), level, name, &value, sizeof(value));
}

}  // namespace

Acceptor::Acceptor(Reactor& reactor, const Url& url, Handler handler)
    : reactor_(reactor), handler_(std::move(handler)), port_(url.port) {
  const auto failure = [&](std::string_view cause) {
    return std::runtime_error(concat("cannot listen on ", url.authority(), ": ", cause));
  };
  const Resolution resolution = resolve_now(url.host);
  if (resolution.addresses.empty()) throw failure(resolution.error);

  int error = 0;
  for (const Address& address : resolution.addresses) {
    error = listen_on(address, resolution.addresses.size() == 1);
    // `localhost` names ::1 even on machines without IPv6.
    if (error != 0 && error != EADDRNOTAVAIL && error != EAFNOSUPPORT) throw failure(error_text(error));
  }
  if (sockets_.empty()) throw failure(error_text(error));
}

int Acceptor::listen_on(Address address, bool is_only_address) {
  Descriptor listener(socket(address.family(), SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!listener) return errno;
  set_option(listener, SOL_SOCKET, SO_REUSEADDR, 1);
  // Accepted sockets inherit this.
  set_option(listener, IPPROTO_TCP, TCP_NODELAY, 1);
  if (address.family() == AF_INET6) set_option(listener, IPPROTO_IPV6, IPV6_V6ONLY, is_only_address ? 0 : 1);

  address.set_port(port_);
  if (bind(listener.get(), address.data(), address.size) < 0 || listen(listener.get(), SOMAXCONN) < 0 ||
      getsockname(listener.get(), address.data(), &address.size) < 0) {
    return errno;
  }
  port_ = address.port();
  sockets_.emplace_back(*this, std::move(listener));
  return 0;
}

Acceptor::Socket::Socket(Acceptor& owner, Descriptor descriptor)
    : owner_(owner),
      descriptor_(std::move(descriptor)),
      watch_(owner.reactor_.poller(), [this](std::uint32_t) { accept(); }),
      retry_(owner.reactor_.timers()) {
  watch_.set(descriptor_.get(), EPOLLIN);
}

void Acceptor::Socket::accept() {
  for (int count = 0; count < kAcceptsPerTurn; ++count) {
    Address remote;
    Descriptor accepted(
        accept4(descriptor_.get(), remote.data(), &remote.size, SOCK_NONBLOCK | SOCK_CLOEXEC));
    if (accepted) {
      owner_.handler_(
          make_rc<DescriptorStream>(owner_.reactor_, std::move(accepted), DescriptorStream::Kind::socket),
          remote);
    } else if (errno == EAGAIN) {
      return;
    } else if (errno != ECONNABORTED && errno != EINTR) {
      // Out of descriptors or memory. The connection stays in the queue, and would wake the loop without end.
      watch_.clear();
      retry_.start(kAcceptBackoff, [this] { watch_.set(descriptor_.get(), EPOLLIN); });
      return;
    }
  }
}

}  // namespace rpcgate::transport
