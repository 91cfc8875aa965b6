#pragma once

#include <list>

#include "dialect/capnweb/exports.hpp"
#include "dialect/capnweb/reuse.hpp"

namespace rpcgate::dialect::capnweb {

/// Starts the nodes of one connection's call graph, each when its arguments are there, within the
/// connection's limits.
class Graph {
 public:
  explicit Graph(PeerCore& peer) : peer_(peer), reuse_(peer), next_turn_(peer.runtime().timers) {}

  /// If the connection has no room for the call, it waits if it `queues`, and fails otherwise.
  Rc<Promise> call(const Operand& callee, Call call, bool queues);
  /// A call has ended, so a waiting one may start.
  void start_queued();
  void clear() { queued_.clear(); }

  /// False once maps have had their share of this turn of the loop, so that other callers get theirs.
  bool take_turn(std::size_t items);

  Reuse& reuse() { return reuse_; }

  /// The instructions, and the items, of all maps that are under way.
  std::size_t instructions_running = 0;
  std::size_t items_held = 0;

 private:
  class CallTurnstile;

  struct ReadyCall {
    Rc<Target> target;
    Call call;
    Rc<Promise> result;
  };

  bool has_room() const { return peer_.served().has_room() && queued_.empty(); }
  void start(ReadyCall node, bool counts, bool queues);

  PeerCore& peer_;
  Reuse reuse_;
  std::list<ReadyCall> queued_;
  Timer next_turn_;
  std::size_t taken_this_turn_ = 0;
};

}  // namespace rpcgate::dialect::capnweb
