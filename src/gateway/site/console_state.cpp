#include "gateway/site/console_state.hpp"

#include <numeric>

#include "codec/json.hpp"

namespace rpcgate::gateway {
namespace {

template <class Range, class Convert>
Value array_from(const Range& range, const Convert& convert) {
  std::vector<Value> items;
  items.reserve(std::size(range));
  for (const auto& each : range) items.push_back(convert(each));
  return Value::array(std::move(items));
}

Value param_state(const std::optional<ParamRef>& param) {
  if (!param) return {};
  const auto* name = std::get_if<std::string>(&*param);
  return name ? Value::string(*name)
              : Value::integer(static_cast<std::int64_t>(std::get<std::size_t>(*param)));
}

Value stream_state(StreamMode mode) {
  switch (mode) {
    case StreamMode::server: return "server"_json;
    case StreamMode::client: return "client"_json;
    case StreamMode::bidi: return "bidi"_json;
    case StreamMode::none: break;
  }
  return {};
}

Value endpoint_state(const Endpoints::Wires::value_type& endpoint) {
  return Value::object({{"path"_json, Value::string(endpoint.first)},
                        {"dialect"_json, Value::string(endpoint.second.dialect->name)},
                        {"codec"_json, Value::string(endpoint.second.codec->name)}});
}

Value route_state(const api::Method& method, const std::string& upstream,
                  const telemetry::Totals::Route& counts) {
  const Signature& signature = method.signature;
  return Value::object({
      {"match"_json, Value::string(method.match.spelling())},
      {"upstream"_json, Value::string(upstream)},
      {"description"_json, Value::string(method.description)},
      {"params"_json, signature.params ? array_from(*signature.params, Value::string) : Value()},
      {"stream"_json, stream_state(signature.stream)},
      {"streamParam"_json, param_state(signature.stream_param)},
      {"callback"_json, param_state(signature.callback)},
      {"schema"_json, method.schema ? Value::from_json(method.schema->json) : Value()},
      {"calls"_json, Value::integer(std::reduce(counts.buckets.begin(), counts.buckets.end()))},
      {"faults"_json, Value::integer(std::reduce(counts.faults.begin(), counts.faults.end()))},
      {"microseconds"_json, Value::integer(counts.microseconds)},
  });
}

Value upstream_state(const Upstream& upstream, const telemetry::Totals::Upstream& counts) {
  const config::Upstream& config = upstream.config();
  const bool ready = config.per_client || upstream.ready();
  return Value::object({
      {"name"_json, Value::string(config.name)},
      {"dialect"_json, Value::string(config.wire.dialect->name)},
      {"perClient"_json, Value::boolean(config.per_client)},
      {"ready"_json, Value::boolean(ready)},
      {"trouble"_json, ready ? Value() : Value::string(upstream.trouble())},
      {"instances"_json, Value::integer(counts.instances)},
      {"instancesUp"_json, Value::integer(counts.instances_up)},
      {"restarts"_json, Value::integer(counts.restarts)},
  });
}

}  // namespace

std::string console_state(const Site& site, const api::Listing& methods) {
  const Router& router = site.router;
  telemetry::Totals totals = site.environment.shared.metrics.totals();
  const auto route = [&](const api::Method* method) {
    return route_state(*method, router.table().routes()[method->signature.index].upstream.name,
                       totals.routes[method->match.spelling()]);
  };
  const auto upstream = [&](const auto& each) {
    return upstream_state(*each, totals.upstreams[each->config().name]);
  };
  return codec::to_json(Value::object({
      {"auth"_json, Value::boolean(site.listener.auth.has_value())},
      {"endpoints"_json, array_from(site.endpoints.all(), endpoint_state)},
      {"routes"_json, array_from(methods, route)},
      {"upstreams"_json, array_from(router.upstreams(), upstream)},
      {"connections"_json, Value::integer(totals.connections)},
      {"callsPending"_json, Value::integer(totals.calls_pending)},
      {"streamsOpen"_json, Value::integer(totals.streams_open)},
      {"referencesHeld"_json, Value::integer(totals.references_held)},
  }));
}

}  // namespace rpcgate::gateway
