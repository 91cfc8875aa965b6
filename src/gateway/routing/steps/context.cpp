#include <algorithm>

#include "core/param_place.hpp"
#include "core/reserved_params.hpp"
#include "core/rewrite.hpp"
#include "gateway/link/param_forms.hpp"
#include "gateway/routing/steps/steps.hpp"
#include "telemetry/traceparent.hpp"

namespace rpcgate::gateway::steps {
namespace {

std::vector<Member> context_of(Caller& caller, const Call& call, Runtime& runtime) {
  const std::string traceparent = telemetry::traceparent_in(call.meta);
  const Value& claims = caller.principal().claims;
  std::vector<Member> session{{"session"_json, caller.session_id()}};
  if (claims.defined()) session.push_back({"auth"_json, claims});
  std::vector<Member> request{{"id"_json, Value::string(runtime.unique_id())},
                              {"remote"_json, Value::string(caller.info().address())}};
  if (!traceparent.empty()) request.push_back({"traceparent"_json, Value::string(traceparent)});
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
    const std::string& traceparent = request.caller.info().traceparent;
    if (!traceparent.empty() && !call.meta["traceparent"].defined())
      call.meta = with_member(call.meta, "traceparent"_json, Value::string(traceparent));
    if (!route.upstream.context || !takes_params(call.op)) return;
    const Signature& signature = route.method.signature;
    call.context_in_first_argument = !signature.params && signature.callback != ParamRef(std::size_t{0});
    call.params = with_members(call.params, signature, route.upstream.param_style,
                               context_of(request.caller, call, runtime));
  };
}

}  // namespace rpcgate::gateway::steps
