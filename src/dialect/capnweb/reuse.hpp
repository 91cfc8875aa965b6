#pragma once

#include "dialect/peer_core.hpp"

namespace rpcgate::dialect::capnweb {

/// Counts what references to results come to. A reference takes a few bytes to send, and each one that is
/// passed on or pulled costs as much as its whole result.
///
/// Each member gives the fault if the connection is past its allowance, and null otherwise.
class Reuse {
 public:
  explicit Reuse(PeerCore& peer) : peer_(peer), next_turn_(peer.runtime().timers) {}

  /// `whole` took `sent` bytes before its results were filled in. They count until `call` settles.
  FaultRef admit_arguments(std::size_t sent, const Value& whole, const Rc<Promise>& call);
  /// The bytes count for this turn of the loop, so that work which ends at once is counted too.
  FaultRef admit_copy(std::size_t bytes);
  /// An answer counts for this turn too, but all the answers of an HTTP batch count together.
  FaultRef admit_answer(std::size_t bytes);

 private:
  FaultRef too_much_passed_on() const;
  void reset_next_turn();

  PeerCore& peer_;
  Timer next_turn_;
  std::size_t in_calls_ = 0;
  std::size_t copied_ = 0;
  std::size_t answered_ = 0;
};

}  // namespace rpcgate::dialect::capnweb
