#pragma once

#include <list>
#include <optional>

#include "transport/net/connect.hpp"

namespace rpcgate::transport {

/// Idle connections to one server.
///
/// A request that crosses the server's closing of an idle connection may be neither answered nor safe to send
/// again. So a connection is reused only well within the idle time that this server has been seen to allow.
/// Older ones stay, and show what that time is by surviving or being closed.
class ConnectionPool {
 public:
  ConnectionPool(Reactor& reactor, Duration idle_timeout);
  ConnectionPool(const ConnectionPool&) = delete;
  ConnectionPool& operator=(const ConnectionPool&) = delete;

  /// Returns an empty connection if none is safe to use.
  Connected take();
  /// `promised` is the idle time that the server announced.
  void put(Connected connection, std::optional<Duration> promised);
  /// Closes the idle connections, and any that are put from now on.
  void close();

 private:
  class Idle final : ByteStream::Handler {
   public:
    Idle(ConnectionPool& pool, Connected connection, Duration lifetime);
    Idle(const Idle&) = delete;
    Idle& operator=(const Idle&) = delete;
    ~Idle();

    Duration age() const;
    Connected take() { return std::move(connection_); }

    std::list<Idle>::iterator position;

   private:
    /// A server sends on an idle connection only as it closes it, for instance a 408.
    std::size_t on_data(std::string_view data) override;
    void on_input_end() override;
    void on_failure(std::string_view) override { on_input_end(); }

    ConnectionPool& pool_;
    Connected connection_;
    TimePoint since_;
    Timer expiry_;
  };

  Timers& timers_;
  std::size_t max_idle_;
  Duration max_lifetime_;
  Duration allowed_idle_;
  std::list<Idle> idle_;  ///< Oldest first.
  bool closed_ = false;
};

}  // namespace rpcgate::transport
