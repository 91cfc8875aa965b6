#pragma once

#include <list>
#include <optional>

#include "dialect/peer.hpp"

namespace rpcgate::dialect {

/// A function or object of the other side. It breaks when that side can no longer be reached, and a dialect's
/// destructor sends the release.
class Import : public Target {
 public:
  Import(Peer& peer, Shape shape);
  ~Import() override;

  Shape shape() const final { return shape_; }
  const Target* import_of(const RefCounted& peer) const final {
    return &peer == peer_.get() ? this : nullptr;
  }

 protected:
  Peer& peer() const { return *peer_; }

 private:
  friend class Registry;
  friend class Peer;

  /// May throw a Refusal, which fails the call.
  virtual void send(Call call, const Rc<Promise>& result) = 0;
  void start(Call call, const Rc<Promise>& result) final;
  /// Calls on a reference pass no route, so this holds them to the rules that every route has. It may throw a
  /// Refusal.
  void screen(Call& call) const;

  Rc<Peer> peer_;
  Shape shape_;
  /// Empty once it has left the registry.
  std::optional<Peer::ReferencePermit> permit_;
  std::list<Import*>::iterator position_;
};

/// What a function or object becomes that came in a plain HTTP message, since nothing can call it back.
Value unreachable_reference(const Peer& peer);

}  // namespace rpcgate::dialect
