#pragma once

#include <list>
#include <optional>

#include "transport/http/client.hpp"
#include "transport/http/idle_connections.hpp"

namespace rpcgate::transport {

/// All connections to one server, and the requests that wait for one.
///
/// A small server drops handshakes when its listen queue is full, so they start a few at a time. It may also
/// serve no new connection until an old one closes, so the pool gives up an old one when a new one seems
/// stuck.
class ConnectionPool final : public RefCounted {
 public:
  /// One request's place in the queue, and then its right to a connection. It must not outlive the pool.
  class Lease {
   public:
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;

   protected:
    Lease() = default;
    ~Lease() = default;

   private:
    friend class ConnectionPool;
    enum class Phase { none, queued, connecting, unanswered, served };

    /// May be called from inside request(). It must not release any lease.
    virtual void on_connection(Connected connection, bool is_reused) = 0;
    /// The lease has been released.
    virtual void on_no_connection(std::string_view error) = 0;

    Phase phase_ = Phase::none;
    std::list<Lease*>::iterator position_;
    OperationHandle connecting_;
    TimePoint opened_at_;
  };

  ConnectionPool(Reactor& reactor, Url url, const Limits& limits, TlsOptions tls,
                 const HttpClientOptions& options);

  void request(Lease& lease);
  /// Replaces the lease's connection, which has been closed, with a new one.
  void reconnect(Lease& lease);
  /// The server has sent something on the lease's connection.
  void note_served(Lease& lease) {
    if (lease.phase_ == Lease::Phase::unanswered) note_first_answer(lease);
  }
  /// Releases the lease, whose connection can serve another request. `promised` is the idle time that the
  /// server announced.
  void give_back(Lease& lease, Connected connection, std::optional<Duration> promised);
  /// Does nothing if the lease has been released.
  void release(Lease& lease);
  /// Closes the idle connections, and any that are given back from now on.
  void close();

  /// A connection that the pool does not count.
  [[nodiscard]] OperationHandle connect(ConnectHandler handler, std::size_t turn = 0);

 private:
  using Phase = Lease::Phase;

  void enter(Lease& lease, Phase phase);
  std::list<Lease*>* list_of(Phase phase);
  bool try_serve(Lease& lease);
  void serve_queue_soon();
  void on_connected(Lease& lease, Connected connection, std::string_view error);
  void fail(Lease& lease, const std::string& error);
  void note_first_answer(Lease& lease);
  std::size_t served() const { return busy_ + idle_.size(); }
  bool may_block_new_connections() const;
  void watch_new_connections();
  void note_vacancy();
  void repeat_dropped_handshakes();
  Duration handshake_allowance() const;

  Reactor& reactor_;
  Url url_;
  Limits limits_;
  TlsOptions tls_;
  std::size_t max_connections_;
  bool keeps_connections_;
  /// Set if the host is a name, whose addresses may change.
  std::optional<Duration> max_age_;

  IdleConnections idle_;
  // Each list has its oldest first.
  std::list<Lease*> queued_;
  std::list<Lease*> connecting_;
  std::list<Lease*> unanswered_;
  std::size_t busy_ = 0;  ///< Leased connections on which the server has answered.
  std::size_t turn_ = 0;
  Timer queue_timer_;

  /// The most connections that the server has been seen to serve at once.
  std::size_t most_served_ = 1;
  Duration patience_;
  bool must_yield_ = false;  ///< The next connection that is given back is closed.
  Timer yield_timer_;

  std::optional<Duration> quickest_handshake_;
  /// Connections that have closed while handshakes were under way. Each may have made room for one.
  std::size_t vacancies_ = 0;
  Timer handshake_timer_;
};

}  // namespace rpcgate::transport
