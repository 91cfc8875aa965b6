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
class IdleConnections {
 public:
  struct Kept {
    Connected connection;
    TimePoint opened_at;
  };

  IdleConnections(Reactor& reactor, Duration idle_timeout);
  IdleConnections(const IdleConnections&) = delete;
  IdleConnections& operator=(const IdleConnections&) = delete;

  /// Returns an empty connection if none is safe to use.
  Kept take();
  /// `promised` is the idle time that the server announced.
  void put(Kept kept, std::optional<Duration> promised);
  std::size_t size() const { return idle_.size(); }
  /// There must be one.
  void close_oldest();

 private:
  class Idle final : ByteStream::Handler {
   public:
    Idle(IdleConnections& pool, Kept kept, Duration lifetime);
    Idle(const Idle&) = delete;
    Idle& operator=(const Idle&) = delete;
    ~Idle();

    Duration age() const;
    Kept take() { return std::move(kept_); }

    std::list<Idle>::iterator position;

   private:
    /// A server sends on an idle connection only as it closes it, for instance a 408.
    std::size_t on_data(std::string_view data) override;
    void on_input_end() override;
    void on_failure(std::string_view) override { on_input_end(); }

    IdleConnections& pool_;
    Kept kept_;
    TimePoint since_;
    Timer expiry_;
  };

  Timers& timers_;
  std::size_t max_idle_;
  Duration max_lifetime_;
  Duration allowed_idle_;
  std::list<Idle> idle_;  ///< Oldest first.
};

}  // namespace rpcgate::transport
