#include "gateway/routing/upstream_caller.hpp"

#include "gateway/routing/router.hpp"

namespace rpcgate::gateway {
namespace {

CallerInfo info_of_upstream(const config::Upstream& upstream, const Caller* owner) {
  CallerInfo info = owner ? owner->info() : CallerInfo{.remote = concat("upstream ", upstream.name)};
  info.principal.kind = Principal::Kind::upstream;
  info.principal.granted = upstream.may_call;
  return info;
}

class UpstreamCaller final : public Caller {
 public:
  UpstreamCaller(Router& router, const config::Upstream& upstream, Rc<Caller> owner)
      : Caller(*upstream.wire.dialect, info_of_upstream(upstream, owner.get())),
        router_(router),
        owner_(std::move(owner)) {}

  const Signature* signature_of(const Path& path) const override { return router_.signature_of(*this, path); }

 private:
  void start(Call call, const Rc<Promise>& result) override {
    if (owner_ && !may_call(principal(), join_path(call.path)))
      return owner_->call_back(dialect(), std::move(call), result);
    router_.dispatch(*this, std::move(call), result);
  }

  Router& router_;
  Rc<Caller> owner_;
};

}  // namespace

Rc<Caller> make_upstream_caller(Router& router, const config::Upstream& upstream, Rc<Caller> owner) {
  return make_rc<UpstreamCaller>(router, upstream, std::move(owner));
}

}  // namespace rpcgate::gateway
