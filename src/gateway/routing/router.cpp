#include "gateway/routing/router.hpp"

#include <algorithm>

#include "dialect/cancellation.hpp"
#include "gateway/caller/disclosure.hpp"
#include "gateway/routing/question.hpp"
#include "gateway/routing/upstream_caller.hpp"
#include "telemetry/call_log.hpp"

namespace rpcgate::gateway {
namespace {

/// Nothing would ever stop a child that was started for a caller who has left.
void refuse_if_owner_left(const Caller& caller, const config::Upstream& upstream) {
  if (upstream.per_client && caller.broken()) throw Refusal(caller.broken());
}

}  // namespace

Router::Router(Environment& environment, std::shared_ptr<const config::Config> config)
    : environment_(environment),
      unrouted_(&environment.stats.route("")),
      private_upstreams_(environment, *this, [this](Rc<Upstream> upstream, std::string_view reason) {
        retire(std::move(upstream), reason);
      }) {
  for (const config::Upstream& upstream : config->upstreams) upstreams_.push_back(make_upstream(upstream));
  compile_routes(std::move(config));
}

Router::~Router() { stop("the gateway is shutting down"); }

Rc<Upstream> Router::make_upstream(const config::Upstream& config) {
  return make_rc<Upstream>(environment_, config, make_upstream_caller(*this, config));
}

void Router::compile_routes(std::shared_ptr<const config::Config> config) {
  // The old table goes last, so that a rate limit that has not changed keeps its counts.
  table_ = std::make_unique<RouteTable>(environment_, std::move(config),
                                        [this](const config::Route& route) { return to_upstream(route); });
}

Destination Router::to_upstream(const config::Route& route) {
  return [this, &route](Request& request) {
    send(request, upstreams_[route.upstream], route.timeout, route.idempotent);
  };
}

Destination Router::to_upstream_later(const Route& route) {
  return [this, name = route.upstream.name, timeout = route.config.timeout,
          idempotent = route.config.idempotent](Request& request) {
    const auto found = std::ranges::find_if(
        upstreams_, [&](const Rc<Upstream>& each) { return each->config().name == name; });
    if (found == upstreams_.end())
      refuse(Code::upstream_unavailable, "the call was not started, because a reload removed upstream ",
             name);
    refuse_if_owner_left(request.caller, (*found)->config());
    send(request, *found, timeout, idempotent);
  };
}

void Router::send(Request& request, const Rc<Upstream>& configured, Duration timeout, bool idempotent) {
  // A peer takes the cancellations that it can tell by name, so this one has its name from a rewrite.
  if (dialect::Cancellation::is_one(request.call)) return request.caller.cancel(request.call, request.result);
  const config::Upstream& upstream = configured->config();
  if (!upstream.per_client || !upstream.wire.dialect->keeps_ids || !request.caller.dialect().keeps_ids)
    request.call.id = {};
  (upstream.per_client ? private_upstreams_.of(request, *configured) : configured)
      ->call(std::move(request.call), request.result, timeout, idempotent, request.caller.memory(),
             upstream.forward_headers.empty() ? Rc<Forwarded>()
                                              : make_rc<Forwarded>(request.caller, upstream.forward_headers));
}

void Router::start() {
  for (const Rc<Upstream>& upstream : upstreams_) upstream->start(table_->config().threads);
}

void Router::stop(std::string_view reason) {
  if (stopped_) return;
  stopped_ = make_fault(Code::upstream_unavailable, reason);
  gate_->fail_all(stopped_);
  staging_.discard_all();
  private_upstreams_.retire_all(reason);
  for (const Rc<Upstream>& upstream : upstreams_) upstream->stop(reason);
  for (const Rc<Upstream>& upstream : std::exchange(retiring_, {})) upstream->stop(reason);
}

void Router::reconfigure(std::shared_ptr<const config::Config> config) {
  if (stopped_) return;
  std::vector<Rc<Upstream>> old_upstreams = std::exchange(upstreams_, {});
  std::vector<Rc<Upstream>> added;
  for (const config::Upstream& wanted : config->upstreams) {
    if (Rc<Upstream> staged = staging_.accept(wanted.name)) {
      upstreams_.push_back(std::move(staged));
      continue;
    }
    const auto same = std::ranges::find_if(
        old_upstreams, [&](const Rc<Upstream>& old) { return old && old->config() == wanted; });
    upstreams_.push_back(same != old_upstreams.end() ? std::move(*same)
                                                     : added.emplace_back(make_upstream(wanted)));
  }
  compile_routes(std::move(config));

  constexpr std::string_view kReason = "a reload of the config replaced it";
  for (const Rc<Upstream>& old : old_upstreams) {
    if (!old) continue;
    private_upstreams_.retire_copies_of(*old, kReason);
    retire(old, kReason);
  }
  for (const Rc<Upstream>& upstream : added) upstream->start(table_->config().threads);
  old_upstreams.clear();
  forget_removed();
}

void Router::welcome(Caller& caller) {
  if (std::ranges::none_of(config().upstreams, &config::Upstream::eager)) return;
  // The listener may yet refuse the caller in this turn, and then nothing is to be started for it.
  environment_.loop.at_turn_end([this, caller = Rc(&caller)] {
    if (caller->is_connected() && !stopped_) private_upstreams_.start_eager(*caller);
  });
}

void Router::replace(Rc<Upstream> fresh) {
  const auto place = std::ranges::find_if(
      upstreams_, [&](const Rc<Upstream>& old) { return old->config().name == fresh->config().name; });
  retire(std::exchange(*place, std::move(fresh)), "a deploy replaced it");
}

void Router::forget_removed() {
  std::erase_if(retiring_, [](const Rc<Upstream>& upstream) { return upstream->stopped(); });
  environment_.stats.forget_unused();
}

void Router::retire(Rc<Upstream> upstream, std::string_view reason) {
  upstream->stop_when_drained(std::string(reason));
  std::erase_if(retiring_, [](const Rc<Upstream>& earlier) { return earlier->stopped(); });
  if (!upstream->stopped()) retiring_.push_back(std::move(upstream));
}

const Route* Router::find(const Path& path, const std::string& name) const {
  return name.empty() || find_blocked_segment(path) ? nullptr : table_->find(name);
}

const Signature* Router::signature_of(const Caller& caller, const Path& path) const {
  const std::string name = join_path(path);
  const Route* route = find(path, name);
  return route && may_call(caller.principal(), route->method, name) ? &route->method.signature : nullptr;
}

void Router::dispatch(Caller& caller, Call call, const Rc<Promise>& result) {
  if (stopped_) return result->fail(stopped_);
  Request request{*this, caller, join_path(call.path), std::move(call), result};
  if (!is_granted(caller.principal(), request.name)) {
    return result->fail(make_fault(Code::forbidden, "this upstream may not call '", excerpt(request.name),
                                   "'; add the route to its `may_call`"));
  }
  const Signature* resolved = std::exchange(request.call.signature, nullptr);
  const Route* route = resolved ? &table_->routes()[resolved->index] : find(request.call.path, request.name);
  observe(request, route);
  try {
    if (!route) {
      if (!meets(caller.principal(), {})) throw Refusal(access_refusal(caller.principal(), {}, request.name));
      refuse_blocked_segment(request.call.path);
      refuse(Code::method_not_found, "no route for '", excerpt(request.name), "'");
    }
    follow(*route, request);
  } catch (const Refusal& refusal) {
    result->fail(refusal.fault);
  }
}

void Router::follow(const Route& route, Request& request) {
  const Rc<Promise> answer = apply_rules(route, request);
  const std::string& upstream = route.upstream.name;
  if (!answer && (!gate_->holds_up(request, upstream) || dialect::Cancellation::is_one(request.call)))
    return route.destination(request);
  gate_->hold(std::move(request), upstream, answer, to_upstream_later(route));
}

Rc<Promise> Router::apply_rules(const Route& route, Request& request) {
  if (!route.asks()) {
    route.run_steps(request);
    return nullptr;
  }
  // The steps put the call in the upstream's form, and the question is about it as the caller made it.
  const Call as_made{.op = request.call.op, .params = request.call.params, .meta = request.call.meta};
  route.run_steps(request);
  return ask(request.caller, route.method, as_made);
}

Rc<Promise> Router::ask(Caller& caller, const api::Method& guarded, const Call& call) {
  if (stopped_) throw Refusal(stopped_);
  // A config in which no route serves the method does not load.
  const Route& route = *table_->find(guarded.access.ask);
  refuse_if_owner_left(caller, route.upstream);
  Rc<Promise> answer = make_promise(environment_.runtime);
  Request question{*this,  caller, guarded.access.ask, question_about(call, guarded, route.method),
                   answer, true};
  observe(question, &route);
  try {
    follow(route, question);
  } catch (const Refusal& refusal) {
    answer->fail(refusal.fault);
  }
  return answer;
}

FaultRef Router::disclose(const Caller& caller, const FaultRef& fault, bool masks) {
  const Disclosure unmasked = config().log.calls ? Disclosure::with_id : Disclosure::whole;
  return disclose_fault(environment_, caller, masks ? Disclosure::masked : unmasked, fault);
}

void Router::observe(const Request& request, const Route* route) {
  const TimePoint started = std::chrono::steady_clock::now();
  request.result->then([stats = route ? route->stats : unrouted_, started](const Outcome& outcome) {
    stats->record(outcome.fault, std::chrono::steady_clock::now() - started);
  });
  if (!config().log.calls) return;
  request.result->then([&log = environment_.log, started, method = excerpt(request.name),
                        remote = std::string(request.caller.info().address()),
                        match = route ? route->method.match.spelling() : "",
                        upstream = route ? route->upstream.name : ""](const Outcome& outcome) {
    telemetry::log_call(
        log, {method, match, upstream, remote, std::chrono::steady_clock::now() - started, outcome.fault});
  });
}

}  // namespace rpcgate::gateway
