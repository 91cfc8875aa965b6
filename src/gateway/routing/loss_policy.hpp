#pragma once

#include "config/config.hpp"
#include "gateway/caller/caller.hpp"
#include "gateway/environment.hpp"

namespace rpcgate::gateway {

/// Applies `on_loss` to one caller's own child or connection. For `auto`, it watches what that link carries.
class LossPolicy final : public RefCounted {
 public:
  LossPolicy(Environment& environment, const config::Upstream& upstream, Rc<Caller> owner);

  const Rc<Caller>& owner() const { return owner_; }

  /// The owner is about to make this call on the upstream.
  void watch(const Call& call, Promise& result);
  /// The link has carried something other than a plain answered call.
  void note_state() { has_state_ = true; }

  /// Whether a loss would now end the owner's connection.
  bool closes() const;
  void on_loss(std::string_view reason);

 private:
  Environment& environment_;
  std::string name_;
  config::OnLoss rule_;
  Rc<Caller> owner_;
  bool has_state_ = false;
};

}  // namespace rpcgate::gateway
