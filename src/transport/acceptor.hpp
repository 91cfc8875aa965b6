#pragma once

#include <cstdint>
#include <list>

#include "transport/byte_stream.hpp"
#include "transport/reactor.hpp"
#include "transport/url.hpp"

namespace rpcgate::transport {

/// Listens for TCP connections on every address of a host.
class Acceptor {
 public:
  /// Must not destroy the acceptor.
  using Handler = Function<void(Rc<ByteStream> stream, const Address& remote)>;

  /// Throws std::runtime_error with the cause.
  Acceptor(Reactor& reactor, const Url& url, Handler handler);

  std::uint16_t port() const { return port_; }

 private:
  class Socket {
   public:
    Socket(Acceptor& owner, Descriptor descriptor);

   private:
    void accept();

    Acceptor& owner_;
    Descriptor descriptor_;
    Watch watch_;
    Timer retry_;
  };

  /// Returns errno, or 0.
  int listen_on(Address address, bool is_only_address);

  Reactor& reactor_;
  Handler handler_;
  std::uint16_t port_;
  std::list<Socket> sockets_;
};

}  // namespace rpcgate::transport
