#pragma once

#include <cstdint>
#include <list>
#include <optional>
#include <vector>

#include "core/promise.hpp"

namespace rpcgate::gateway {

class Connection;

/// Matches the pace of a connection's senders to that of its reader. While the other side is behind, new
/// calls wait here, the connections that they come from are not read, and the timeouts of the calls that are
/// held up count from the last progress.
class Backpressure {
 public:
  /// `patience` is how long an upstream may read nothing before it counts as stalled.
  Backpressure(Connection& connection, Runtime& runtime, std::optional<Duration> patience);
  ~Backpressure();

  /// Sends a call to an upstream, now or when its turn comes.
  void call(Call call, const Rc<Promise>& result);
  /// Stops reading `sender` until the other side of this connection has caught up.
  void hold_back(Connection& sender);
  /// Sends the calls that there is room for, and releases the senders once none is left.
  void relieve();
  /// Fails the calls that wait, and releases the senders.
  void give_up(const FaultRef& fault);
  /// Checks on the connection at intervals, for as long as anything is held up.
  void watch();

  /// Whether senders should wait for the other side.
  bool full() const;
  /// It is full, and the other side has read nothing for the whole of `patience`.
  bool stalled() const { return stalled_; }

 private:
  struct WaitingCall : RefCounted {
    Call call;
    Rc<Promise> result;
    std::size_t bytes = 0;
    /// This is empty once the call has left the queue.
    std::optional<std::list<Rc<WaitingCall>>::iterator> position;
  };
  /// A call that has been sent, and that the other side has yet to read.
  struct UnreadCall {
    Rc<Promise> result;
    /// The call has been read once this many bytes have. It is zero until the next check.
    std::uint64_t end = 0;
  };

  void send(Call call, const Rc<Promise>& result);
  void enqueue(Call call, const Rc<Promise>& result);
  Call dequeue(WaitingCall& waiting);
  void release_senders();
  void check();
  void note_progress();

  Connection& connection_;
  Runtime& runtime_;
  std::optional<Duration> patience_;
  std::list<Rc<WaitingCall>> waiting_;
  std::size_t waiting_notification_bytes_ = 0;
  std::list<UnreadCall> unread_;
  std::vector<Rc<Connection>> senders_;
  /// How many connections hold this one back.
  unsigned holders_ = 0;
  Timer check_;
  std::uint64_t bytes_taken_ = 0;
  TimePoint last_progress_;
  bool stalled_ = false;
};

}  // namespace rpcgate::gateway
