#pragma once

#include "gateway/caller/caller.hpp"
#include "gateway/link/connection.hpp"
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

  /// Applies the listener's `errors`.
  void mask_errors(bool masks) { masks_errors_ = masks; }
  FaultRef disclose(const FaultRef& fault) override {
    // The caller needs the gateway's own words here, to know that it may send the call again.
    if (refusal_ && &*fault == &*refusal_) return fault;
    return router_.disclose(*this, fault, masks_errors_);
  }

  /// From now on, the calls that come on `connection`, which owns this session, fail without being started.
  void turn_away(const Connection& connection, std::string_view reason) {
    closing_ = &connection;
    if (!refusal_)
      refusal_ = make_fault(Code::upstream_unavailable, "the call was not started, because ", reason);
    if (!connection.peer().awaits_replies()) connection.peer().refuse_waiting_calls(refusal_);
  }

 private:
  /// A call that was waiting for its arguments, or that a callback makes, is part of what is running.
  bool is_turned_away(const Call& call) const {
    return closing_ && !call.notification && closing_->is_being_read() && !closing_->peer().awaits_replies();
  }

  void start(Call call, const Rc<Promise>& result) override {
    if (is_turned_away(call)) return result->fail(refusal_);
    router_.dispatch(*this, std::move(call), result);
  }

  Router& router_;
  const Connection* closing_ = nullptr;
  FaultRef refusal_;
  bool masks_errors_ = false;
};

}  // namespace rpcgate::gateway
