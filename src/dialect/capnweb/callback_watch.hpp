#pragma once

#include <map>

#include "dialect/peer_core.hpp"

namespace rpcgate::dialect::capnweb {

/// Cap'n Web invokes a callback with an ordinary call on a stub, whose fault its sender may never ask for.
/// This reports such a fault as a dropped callback.
class CallbackWatch {
 public:
  explicit CallbackWatch(PeerCore& peer) : peer_(peer), grace_(peer.runtime().timers) {}

  /// `expression` is that of the push whose result has this id. Only a call on a stub is watched.
  void watch(std::int64_t id, const Value& expression, const Rc<Promise>& result);
  /// The other side has pulled this result or built on it, and so will hear of a fault.
  void forget(std::int64_t id) {
    if (!calls_.empty()) calls_.erase(id);
  }
  void on_close();

 private:
  void on_settled(std::int64_t id, const FaultRef& fault);
  void report();

  PeerCore& peer_;
  /// By id, the fault of each call that nobody has asked about. It is null while the call runs.
  std::map<std::int64_t, FaultRef> calls_;
  Timer grace_;
};

}  // namespace rpcgate::dialect::capnweb
