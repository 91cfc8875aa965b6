#include <algorithm>

#include "core/param_place.hpp"
#include "core/reserved_params.hpp"
#include "core/rewrite.hpp"
#include "gateway/link/param_forms.hpp"
#include "gateway/routing/steps/steps.hpp"
#include "telemetry/traceparent.hpp"

namespace rpcgate::gateway::steps {
namespace {

Value headers_of(const Caller& caller, const config::Upstream& upstream) {
  std::vector<Member> members;
  for (const auto& [name, value] : caller.headers(upstream.forward_headers))
    members.push_back({Value::string(name), Value::string(value)});
  return Value::object(std::move(members));
}

/// A state belongs to its parent, so one that `meta` had goes.
Value with_trace(const Value& meta, const telemetry::TraceContext& trace) {
  const Value traced = with_member(meta, "traceparent"_json, Value::string(trace.parent));
  if (!trace.state.empty()) return with_member(traced, "tracestate"_json, Value::string(trace.state));
  return without_members(traced, [](const Member& member) { return member.name.equals("tracestate"); });
}

std::vector<Member> context_of(Caller& caller, const Call& call, const config::Upstream& upstream,
                               Runtime& runtime) {
  const telemetry::TraceContext trace = telemetry::trace_in(call.meta);
  const Value& claims = caller.principal().claims;
  std::vector<Member> session{{"session"_json, caller.session_id()}};
  if (claims.defined()) session.push_back({"auth"_json, claims});
  if (const std::string& name = caller.info().upstream; !name.empty())
    session.push_back({"upstream"_json, Value::string(name)});
  std::vector<Member> request{{"id"_json, Value::string(runtime.unique_id())},
                              {"remote"_json, Value::string(caller.info().address())}};
  if (!trace.parent.empty()) request.push_back({"traceparent"_json, Value::string(trace.parent)});
  if (!trace.state.empty()) request.push_back({"tracestate"_json, Value::string(trace.state)});
  if (!upstream.forward_headers.empty()) request.push_back({"headers"_json, headers_of(caller, upstream)});
  return {{"_ctx"_json, Value::object(std::move(session))}, {"_req"_json, Value::object(std::move(request))}};
}

/// Adds members to the named form of converted params. Where names are spread, only those that the route
/// lists are added.
Value with_members(const Value& converted, const Signature& signature, ParamStyle style,
                   const std::vector<Member>& added) {
  const auto extended = [&](const Value& object) {
    std::vector<Member> members = object.members();
    members.insert(members.end(), added.begin(), added.end());
    return Value::object(std::move(members));
  };
  if (!converted.is(Kind::array) && style != ParamStyle::positional) return extended(converted);
  std::vector<Value> items = converted.items();
  if (signature.params) {
    Value spread_params = Value::array(std::move(items));
    for (const Member& member : added) {
      const ParamPlace place(spread_params, signature, member.name.text());
      if (place.exists()) spread_params = place.with(member.value);
    }
    return spread_params;
  }
  if (items.empty() || (!items[0].is(Kind::object) && style == ParamStyle::named))
    items.insert(items.begin(), Value::literal("{}"));
  if (items[0].is(Kind::object) && has_named_form(items)) items[0] = extended(items[0]);
  return Value::array(std::move(items));
}

}  // namespace

bool gives_context(const Route& route) {
  const auto& names = route.method.signature.params;
  return route.upstream.context || (names && std::ranges::any_of(*names, is_context_param));
}

Step context(const Setup& setup) {
  return [&runtime = setup.environment.runtime, &route = setup.route](Request& request) {
    Call& call = request.call;
    const telemetry::TraceContext& trace = request.caller.info().trace;
    if (!trace.parent.empty() && !call.meta["traceparent"].defined())
      call.meta = with_trace(call.meta, trace);
    if (!route.upstream.context || !takes_params(call.op)) return;
    const Signature& signature = route.method.signature;
    call.context_in_first_argument = !signature.params && signature.callback != ParamRef(std::size_t{0});
    call.params = with_members(call.params, signature, route.upstream.param_style,
                               context_of(request.caller, call, route.upstream, runtime));
  };
}

}  // namespace rpcgate::gateway::steps
