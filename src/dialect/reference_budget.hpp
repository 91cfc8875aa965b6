#pragma once

#include "core/counter.hpp"
#include "dialect/peer.hpp"

namespace rpcgate::dialect {

/// A per-connection limit as it applies to a connection in this role.
inline std::size_t limit_for(Role role, std::size_t configured) {
  // An upstream's connection serves many callers, and one of them at its own limit must not fill it.
  constexpr std::size_t kCallersPerUpstream = 16;
  return role == Role::upstream ? configured * kCallersPerUpstream : configured;
}

/// Holds the streams, references, callbacks and graph nodes of one connection to `references_per_connection`.
class ReferenceBudget {
 public:
  explicit ReferenceBudget(const PeerSetup& setup) : setup_(setup), charge_(setup.memory) {}

  std::size_t held() const { return held_; }
  std::size_t limit() const {
    return limit_for(setup_.role, setup_.runtime.limits.references_per_connection);
  }
  bool full() const { return held_ >= limit(); }
  Fault exceeded() const;

  /// Refuses if the references, with `reserved` more, have grown since `before` and are past the limit.
  void require_room(std::size_t before, std::size_t reserved = 0) const;
  /// Runs a pass that may take permits, and refuses its value if they go past the limit. The check comes
  /// afterwards, so that every reference that the other side sent has been read, and so is released.
  template <class Pass>
  Value within_limit(const Pass& pass) {
    const std::size_t before = held_;
    Value value = pass();
    require_room(before);
    return value;
  }

 private:
  friend class ReferencePermit;

  /// About what a reference takes in both connections' tables, or a stream apart from its items.
  static constexpr std::size_t kBytesEach = 512;

  void set_held(std::size_t held) {
    held_ = held;
    charge_.set(held * kBytesEach);
  }

  const PeerSetup& setup_;
  std::size_t held_ = 0;
  Charge charge_;
};

/// Counts as one reference in a budget, which must outlive it, on the loop's gauge, and toward
/// `limits.memory`.
class ReferencePermit {
 public:
  explicit ReferencePermit(ReferenceBudget& budget);
  ReferencePermit(const ReferencePermit&) = delete;
  ReferencePermit& operator=(const ReferencePermit&) = delete;
  ~ReferencePermit() { budget_.set_held(budget_.held_ - 1); }

 private:
  ReferenceBudget& budget_;
  Tally on_gauge_;
};

}  // namespace rpcgate::dialect
