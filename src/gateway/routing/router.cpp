#include "gateway/routing/router.hpp"

#include <algorithm>

#include "gateway/routing/params.hpp"
#include "gateway/session.hpp"

namespace rpcgate::gateway {
namespace {

void refuse_blocked_names(const Path& path, std::string_view method) {
  const std::string* segment = find_blocked_segment(path);
  if (!segment) return;
  refuse(Code::method_not_found, "no route for '", excerpt(method), "': '", excerpt(*segment),
         "' can never be part of a method's name");
}

}  // namespace

Router::Router(Environment& environment, std::shared_ptr<const config::Config> config)
    : config_(std::move(config)), table_(config_->routes) {
  for (const config::Upstream& upstream : config_->upstreams) {
    const Rc<Target> root =
        broken_target(make_fault(Code::forbidden, "an upstream may not call into the gateway"));
    upstreams_.push_back(make_rc<Upstream>(environment, upstream, root));
  }
}

void Router::start() {
  for (const Rc<Upstream>& upstream : upstreams_) upstream->start();
}

void Router::stop(std::string_view reason) {
  for (const Rc<Upstream>& upstream : upstreams_) upstream->stop(reason);
}

void Router::dispatch(Session& caller, Call call, const Rc<Promise>& result) {
  try {
    const config::Route& route = prepare(caller, call);
    upstreams_[route.upstream]->call(std::move(call), result, route.timeout);
  } catch (const Refusal& refusal) {
    result->fail(refusal.fault);
  }
}

const config::Route& Router::prepare(const Session& caller, Call& call) const {
  const std::string method = join_path(call.path);
  refuse_blocked_names(call.path, method);
  const auto index = method.empty() ? std::nullopt : table_.find(method);
  if (!index) refuse(Code::method_not_found, "no route for '", excerpt(method), "'");
  const config::Route& route = config_->routes[*index];
  if (std::ranges::find(route.ops, call.op) == route.ops.end()) {
    refuse(Code::forbidden, "the route for '", excerpt(method), "' does not allow ", name_of(call.op),
           "; list it in the route's `ops`");
  }
  if (route.rewrite) {
    const std::string name = rewritten_name(route, method);
    if (name.empty())
      refuse(Code::method_not_found, "no route for '", excerpt(method), "': nothing is left of its name");
    call.path = split_path(name);
    // A prefix can end inside a segment, so the rewrite can make a name that the caller did not send.
    refuse_blocked_names(call.path, method);
  }
  if (call.op == Op::get || call.op == Op::set) return route;

  const config::Upstream& upstream = config_->upstreams[route.upstream];
  if (caller.dialect().reserves_underscore || upstream.wire.dialect->reserves_underscore) {
    call.params = without_private_params(call.params, route.signature);
  }
  call.params = convert_params(call.params, route.signature, upstream.param_style);
  return route;
}

}  // namespace rpcgate::gateway
