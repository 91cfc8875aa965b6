#pragma once

#include <list>
#include <optional>

#include "dialect/peer_core.hpp"
#include "dialect/write_queue.hpp"

namespace rpcgate::dialect {

/// A function or object of the other side. It breaks when that side can no longer be reached. A dialect's
/// destructor only notes the release, and calls PeerCore::schedule_releases().
class Import : public Target {
 public:
  Import(PeerCore& peer, Shape shape);
  ~Import() override;

  Shape shape() const final { return shape_; }
  const Target* import_of(const RefCounted& peer) const final {
    return &peer == peer_.get() ? this : nullptr;
  }
  void report_progress_to(const Rc<Promise>& call) final {
    if (writes_) writes_->report_progress_to(call);
  }

 protected:
  PeerCore& peer() const { return *peer_; }

 private:
  friend class Registry;
  friend class PeerCore;

  /// May throw a Refusal, which fails the call.
  virtual void send(Call call, const Rc<Promise>& result) = 0;
  void start(Call call, const Rc<Promise>& result) final;
  /// Calls on a reference pass no route, so this holds them to the rules that every route has. It may throw a
  /// Refusal.
  void screen(Call& call) const;

  Rc<PeerCore> peer_;
  Shape shape_;
  /// Only a writable has one.
  Rc<WriteQueue> writes_;
  /// This is empty once the import has left the registry.
  std::optional<ReferencePermit> permit_;
  std::list<Import*>::iterator position_;
};

}  // namespace rpcgate::dialect
