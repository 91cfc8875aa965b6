#include "transport/net/port.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/stat.h>

#include <stdexcept>

#include "core/text.hpp"

namespace rpcgate::transport {

Port::Port(Url url) : url_(std::move(url)) {
  if (url_.scheme == Scheme::unix_socket) {
    bind_file();
  } else if (url_.scheme != Scheme::stdio) {
    bind_host();
  }
}

Port::~Port() { remove_own_file(); }

void Port::bind_host() {
  const Resolution resolution = resolve_now(url_.host);
  if (resolution.addresses.empty()) fail(resolution.error);

  int error = 0;
  for (const Address& address : resolution.addresses) {
    error = bind_address(address, resolution.addresses.size() == 1);
    // `localhost` names ::1 even on machines without IPv6.
    if (error != 0 && error != EADDRNOTAVAIL && error != EAFNOSUPPORT) fail(error_text(error));
  }
  if (sockets_.empty()) fail(error_text(error));
}

int Port::bind_address(Address address, bool is_only_address) {
  const bool is_stream = url_.scheme != Scheme::udp;
  Descriptor bound = open_socket(address.family(), is_stream ? SOCK_STREAM : SOCK_DGRAM);
  if (!bound) return errno;
  if (is_stream) {
    // On a UDP socket this option would let two processes share the port.
    set_option(bound, SOL_SOCKET, SO_REUSEADDR, 1);
    // Accepted sockets inherit this.
    set_option(bound, IPPROTO_TCP, TCP_NODELAY, 1);
  }
  if (address.family() == AF_INET6) set_option(bound, IPPROTO_IPV6, IPV6_V6ONLY, is_only_address ? 0 : 1);

  address.set_port(url_.port);
  if (bind(bound.get(), address.data(), address.size) < 0 ||
      (is_stream && ::listen(bound.get(), SOMAXCONN) < 0) ||
      getsockname(bound.get(), address.data(), &address.size) < 0) {
    return errno;
  }
  url_.port = address.port();
  sockets_.push_back(std::move(bound));
  return 0;
}

void Port::bind_file() {
  const Resolution resolution = resolve_file(url_.target);
  if (resolution.addresses.empty()) fail(resolution.error);
  const Address& address = resolution.addresses.front();
  remove_stale_file(address);

  Descriptor bound = open_socket(AF_UNIX, SOCK_STREAM);
  struct stat file {};
  if (!bound || bind(bound.get(), address.data(), address.size) < 0 || ::listen(bound.get(), SOMAXCONN) < 0 ||
      lstat(url_.target.c_str(), &file) < 0) {
    fail(error_text(errno));
  }
  own_file_ = file.st_ino;
  sockets_.push_back(std::move(bound));
}

void Port::remove_stale_file(const Address& address) const {
  struct stat file {};
  if (lstat(url_.target.c_str(), &file) < 0) return;
  if (!S_ISSOCK(file.st_mode)) fail("a file that is not a socket has that name");
  const Descriptor probe = open_socket(AF_UNIX, SOCK_STREAM);
  if (connect(probe.get(), address.data(), address.size) == 0 || errno == EAGAIN)
    fail("the socket is in use by a running process");
  if (errno != ECONNREFUSED || unlink(url_.target.c_str()) < 0) fail(error_text(errno));
}

void Port::remove_own_file() {
  const std::optional<ino_t> own = std::exchange(own_file_, std::nullopt);
  // Someone may have put another socket in its place.
  if (struct stat file{}; own && lstat(url_.target.c_str(), &file) == 0 && file.st_ino == *own)
    unlink(url_.target.c_str());
}

void Port::fail(std::string_view cause) const {
  throw std::runtime_error(concat("cannot listen on ", url_.place(), ": ", cause));
}

bool Port::join(const Taker& taker) {
  const std::lock_guard lock(mutex_);
  takers_.push_back(&taker);
  return takers_.size() == 1;
}

void Port::leave(const Taker& taker) {
  const std::lock_guard lock(mutex_);
  std::erase(takers_, &taker);
}

bool Port::hand_on(const Taker& self, Descriptor& socket, const Address& remote) {
  const std::lock_guard lock(mutex_);
  const Taker& next = *takers_[turn_++ % takers_.size()];
  if (&next == &self) return false;
  next(std::move(socket), remote);
  return true;
}

void Port::close() {
  const std::lock_guard lock(mutex_);
  remove_own_file();
  if (url_.scheme == Scheme::udp) return;
  // Unlike closing, this is safe while another thread is accepting, and tells that thread.
  for (const Descriptor& socket : sockets_) shutdown(socket.get(), SHUT_RDWR);
}

}  // namespace rpcgate::transport
