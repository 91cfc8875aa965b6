#pragma once

#include "gateway/caller/caller.hpp"
#include "gateway/routing/router.hpp"

namespace rpcgate::gateway {

/// A caller that a listener has let in. All its calls go to the router.
class Session final : public Caller {
 public:
  Session(Router& router, const dialect::Dialect& dialect, CallerInfo info = {})
      : Caller(dialect, std::move(info)), router_(router) {}

  const Signature* signature_of(const Path& path) const override { return router_.signature_of(*this, path); }
  /// The caller is on a lasting connection, which this peer speaks on.
  void open(dialect::Peer& peer) {
    attach(peer);
    router_.welcome(*this);
  }

 private:
  void start(Call call, const Rc<Promise>& result) override {
    router_.dispatch(*this, std::move(call), result);
  }

  Router& router_;
};

}  // namespace rpcgate::gateway
