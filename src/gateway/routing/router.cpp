#include "gateway/routing/router.hpp"

#include <algorithm>

#include "core/rewrite.hpp"
#include "gateway/routing/params.hpp"
#include "gateway/session.hpp"
#include "gateway/telemetry/call_log.hpp"
#include "gateway/traceparent.hpp"

namespace rpcgate::gateway {
namespace {

void refuse_blocked_names(const Path& path, std::string_view method) {
  const std::string* segment = find_blocked_segment(path);
  if (!segment) return;
  refuse(Code::method_not_found, "no route for '", excerpt(method), "': '", excerpt(*segment),
         "' can never be part of a method's name");
}

Path rewritten_path(const config::Route& route, std::string_view method) {
  const std::string name = rewritten_name(route, method);
  if (name.empty())
    refuse(Code::method_not_found, "no route for '", excerpt(method), "': nothing is left of its name");
  Path path = split_path(name);
  // A prefix can end inside a segment, so the rewrite can make a name that the caller did not send.
  refuse_blocked_names(path, method);
  return path;
}

std::vector<Member> context_of(Session& caller, const Call& call, Runtime& runtime) {
  const std::string traceparent = traceparent_in(call.meta);
  const Value& claims = caller.info().claims;
  std::vector<Member> session{{"session"_json, caller.id()}};
  if (claims.defined()) session.push_back({"auth"_json, claims});
  std::vector<Member> request{{"id"_json, Value::string(runtime.unique_id())},
                              {"remote"_json, Value::string(caller.info().remote)}};
  if (!traceparent.empty()) request.push_back({"traceparent"_json, Value::string(traceparent)});
  return {{"_ctx"_json, Value::object(std::move(session))}, {"_req"_json, Value::object(std::move(request))}};
}

}  // namespace

Router::Router(Environment& environment, std::shared_ptr<const config::Config> config)
    : environment_(environment),
      config_(std::move(config)),
      table_(config_->routes),
      unrouted_(environment.stats.route("")),
      private_upstreams_(environment, *this, [this](Rc<Upstream> upstream, std::string_view reason) {
        retire(std::move(upstream), reason);
      }) {
  for (const config::Upstream& upstream : config_->upstreams) upstreams_.push_back(make_upstream(upstream));
  bind_routes();
}

Router::~Router() { stop("the gateway is shutting down"); }

Rc<Upstream> Router::make_upstream(const config::Upstream& config) {
  return make_rc<Upstream>(environment_, config, make_rc<UpstreamSession>(*this, config, nullptr));
}

void Router::bind_routes() {
  std::vector<Binding> bindings;
  bindings.reserve(config_->routes.size());
  for (const config::Route& route : config_->routes) {
    bindings.push_back({route, route.signature, environment_.stats.route(route.match.spelling()),
                        environment_.commons.rate_limiters.of(route)});
    bindings.back().signature.dialect = config_->upstreams[route.upstream].wire.dialect->name;
  }
  // The old ones go last, so that a rate limit that has not changed keeps its counts.
  bindings_ = std::move(bindings);
}

void Router::start() {
  for (const Rc<Upstream>& upstream : upstreams_) upstream->start(config_->threads);
}

void Router::stop(std::string_view reason) {
  if (stopped_) return;
  stopped_ = make_fault(Code::upstream_unavailable, reason);
  private_upstreams_.retire_all(reason);
  for (const Rc<Upstream>& upstream : upstreams_) upstream->stop(reason);
  for (const Rc<Upstream>& upstream : std::exchange(retiring_, {})) upstream->stop(reason);
}

void Router::reconfigure(std::shared_ptr<const config::Config> config) {
  if (stopped_) return;
  const std::shared_ptr<const config::Config> old_config = std::exchange(config_, std::move(config));
  std::vector<Rc<Upstream>> old_upstreams = std::exchange(upstreams_, {});
  std::vector<Rc<Upstream>> added;
  for (const config::Upstream& wanted : config_->upstreams) {
    const auto same = std::ranges::find_if(
        old_upstreams, [&](const Rc<Upstream>& old) { return old && old->config() == wanted; });
    upstreams_.push_back(same != old_upstreams.end() ? std::move(*same)
                                                     : added.emplace_back(make_upstream(wanted)));
  }
  table_ = RouteTable(config_->routes);
  bind_routes();

  constexpr std::string_view kReason = "a reload of the config replaced it";
  for (const Rc<Upstream>& old : old_upstreams) {
    if (!old) continue;
    private_upstreams_.retire_copies_of(*old, kReason);
    retire(old, kReason);
  }
  for (const Rc<Upstream>& upstream : added) upstream->start(config_->threads);
}

void Router::retire(Rc<Upstream> upstream, std::string_view reason) {
  upstream->stop_when_drained(std::string(reason));
  std::erase_if(retiring_, [](const Rc<Upstream>& earlier) { return earlier->stopped(); });
  if (!upstream->stopped()) retiring_.push_back(std::move(upstream));
}

const Router::Binding* Router::find(const Path& path, const std::string& method) const {
  const auto index = method.empty() || find_blocked_segment(path) ? std::nullopt : table_.find(method);
  return index ? &bindings_[*index] : nullptr;
}

const Signature* Router::signature_of(const Path& path) const {
  const Binding* binding = find(path, join_path(path));
  return binding ? &binding->signature : nullptr;
}

void Router::dispatch(Session& caller, Call call, const Rc<Promise>& result) {
  if (stopped_) return result->fail(stopped_);
  const std::string method = join_path(call.path);
  const Binding* binding = find(call.path, method);
  observe(caller, method, binding, result);
  try {
    if (!binding) {
      refuse_blocked_names(call.path, method);
      refuse(Code::method_not_found, "no route for '", excerpt(method), "'");
    }
    admit(caller, call, method, *binding);
    const config::Route& route = binding->route;
    if (route.rewrite) call.path = rewritten_path(route, method);
    if (!call.stream) call.stream = route.signature.stream;
    if (!caller.info().traceparent.empty() && !call.meta["traceparent"].defined())
      call.meta = with_member(call.meta, "traceparent"_json, Value::string(caller.info().traceparent));
    if (call.op == Op::call || call.op == Op::construct) prepare_params(caller, call, route);

    const Rc<Upstream>& configured = upstreams_[route.upstream];
    const config::Upstream& upstream = configured->config();
    if (!upstream.per_client || !upstream.wire.dialect->keeps_ids || !caller.dialect().keeps_ids)
      call.id = {};
    (upstream.per_client ? private_upstreams_.of(caller, *configured) : configured)
        ->call(std::move(call), result, route.timeout, route.idempotent);
  } catch (const Refusal& refusal) {
    result->fail(refusal.fault);
  }
}

void Router::observe(const Session& caller, const std::string& method, const Binding* binding,
                     const Rc<Promise>& result) {
  const TimePoint started = std::chrono::steady_clock::now();
  result->then([&stats = binding ? binding->stats : unrouted_, started](const Outcome& outcome) {
    stats.record(outcome.fault, std::chrono::steady_clock::now() - started);
  });
  if (!config_->log.calls) return;
  result->then([&log = environment_.log, started, method = excerpt(method), remote = caller.info().remote,
                route = binding ? binding->route.match.spelling() : "",
                upstream =
                    binding ? config_->upstreams[binding->route.upstream].name : ""](const Outcome& outcome) {
    log_call(log,
             {method, route, upstream, remote, std::chrono::steady_clock::now() - started, outcome.fault});
  });
}

void Router::admit(const Session& caller, const Call& call, const std::string& method,
                   const Binding& binding) const {
  if (std::ranges::find(binding.route.ops, call.op) == binding.route.ops.end()) {
    refuse(Code::forbidden, "the route for '", excerpt(method), "' does not allow ", name_of(call.op),
           "; list it in the route's `ops`");
  }
  const CallerInfo& who = caller.info();
  if (binding.limiter && !binding.limiter->admit(who.identity.empty() ? who.remote : who.identity,
                                                 environment_.runtime.timers.now())) {
    const config::RateLimit& limit = binding.limiter->limit();
    refuse(Code::overloaded, "the route for '", excerpt(method), "' allows ", limit.calls, " calls in ",
           format_duration(limit.period), " (rate_limit); try again later");
  }
}

void Router::prepare_params(Session& caller, Call& call, const config::Route& route) const {
  const config::Upstream& upstream = config_->upstreams[route.upstream];
  const Signature& signature = route.signature;
  if (caller.dialect().reserves_underscore || upstream.wire.dialect->reserves_underscore || upstream.context)
    call.params = without_private_params(call.params, signature);
  if (route.schema) validate_params(call.params, signature, *route.schema->validator);
  call.params = with_declared_params(environment_.runtime, call.params, signature);
  call.params = convert_params(call.params, signature, *upstream.wire.dialect, upstream.param_style);
  if (upstream.context)
    call.params = with_context(call.params, signature, upstream.param_style,
                               context_of(caller, call, environment_.runtime));
}

}  // namespace rpcgate::gateway
