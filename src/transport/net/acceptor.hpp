#pragma once

#include <list>
#include <optional>

#include "transport/loop/descriptor_stream.hpp"
#include "transport/loop/reactor.hpp"
#include "transport/loop/watch.hpp"
#include "transport/net/port.hpp"

namespace rpcgate::transport {

/// Gives a loop its share of a port's connections. The first one on a port accepts for all.
class Acceptor {
 public:
  struct Arrival {
    Rc<ByteStream> stream;
    Rc<DescriptorStream> socket;  ///< The same object as `stream`, unless there is TLS.
    std::string remote;
    /// Unless empty, why the connection must be closed unserved.
    std::string refusal;
  };
  /// Must not destroy the acceptor.
  using Handler = Function<void(Arrival)>;

  Acceptor(Reactor& reactor, ListenOptions options, Handler handler);
  Acceptor(const Acceptor&) = delete;
  Acceptor& operator=(const Acceptor&) = delete;
  ~Acceptor();

  /// The port must be the same.
  void reconfigure(ListenOptions options) { options_ = std::move(options); }

 private:
  class Socket {
   public:
    Socket(Acceptor& owner, int descriptor);

   private:
    void accept();

    Acceptor& owner_;
    int descriptor_;
    Watch watch_;
    Timer retry_;
  };

  /// Whether `socket` has one of the numbers that are kept from callers.
  bool is_reserved(const Descriptor& socket) const;
  /// Returns false if the connection is refused.
  bool admit(Descriptor socket, const Address& remote);
  /// A refused connection keeps its descriptor until it is told why, so only the newest few may stay.
  void hold_refused(Rc<DescriptorStream> socket);
  /// Logs seldom, since such trouble comes in floods.
  void warn(std::string_view trouble);

  Reactor& reactor_;
  ListenOptions options_;
  Handler handler_;
  std::shared_ptr<bool> alive_ =
      std::make_shared<bool>();  ///< Checked by connections that another loop hands on.
  Port::Taker taker_;
  std::list<Socket> sockets_;
  std::list<Rc<DescriptorStream>> refused_;  ///< Oldest first.
  TimePoint next_warning_;
};

}  // namespace rpcgate::transport
