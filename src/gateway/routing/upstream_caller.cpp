#include "gateway/routing/upstream_caller.hpp"

#include "gateway/routing/router.hpp"

namespace rpcgate::gateway {
namespace {

CallerInfo info_of_upstream(const config::Upstream& upstream, const Caller* owner) {
  CallerInfo info = owner ? owner->info() : CallerInfo{.remote = concat("upstream ", upstream.name)};
  info.principal.kind = Principal::Kind::upstream;
  info.principal.granted = upstream.may_call;
  info.upstream = upstream.name;
  return info;
}

class UpstreamCaller final : public Caller {
 public:
  UpstreamCaller(Router& router, const config::Upstream& upstream, Rc<LossPolicy> policy)
      : Caller(*upstream.wire.dialect, info_of_upstream(upstream, policy ? policy->owner().get() : nullptr)),
        router_(router),
        policy_(std::move(policy)) {}

  const Signature* signature_of(const Path& path) const override { return router_.signature_of(*this, path); }

 private:
  void start(Call call, const Rc<Promise>& result) override {
    if (policy_) policy_->note_state();
    if (policy_ && !is_granted(principal(), join_path(call.path)))
      return policy_->owner()->call_back(dialect(), std::move(call), result);
    router_.dispatch(*this, std::move(call), result);
  }

  Router& router_;
  Rc<LossPolicy> policy_;
};

}  // namespace

Rc<Caller> make_upstream_caller(Router& router, const config::Upstream& upstream, Rc<LossPolicy> policy) {
  return make_rc<UpstreamCaller>(router, upstream, std::move(policy));
}

}  // namespace rpcgate::gateway
