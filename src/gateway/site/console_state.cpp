#include "gateway/site/console_state.hpp"

#include <numeric>

#include "api/describe/document.hpp"
#include "json/writer.hpp"

namespace rpcgate::gateway {
namespace {

void write_param_ref(json::Writer& out, const ParamRef& param) {
  if (const auto* name = std::get_if<std::string>(&param)) return out.string(*name);
  out.integer(static_cast<std::int64_t>(std::get<std::size_t>(param)));
}

void write_endpoint_state(json::Writer& out, const Endpoints::Wires::value_type& endpoint) {
  out.object([&] {
    out.key("path").string(endpoint.first);
    out.key("dialect").string(endpoint.second.dialect->name);
    out.key("codec").string(endpoint.second.codec->name);
  });
}

void write_method_keys(json::Writer& out, const api::Method& method) {
  const Signature& signature = method.signature;
  out.key("match").string(method.match.spelling());
  out.key("description").string(method.description);
  if (signature.params)
    out.key("params").array(*signature.params, [&](const std::string& name) { out.string(name); });
  api::description::write_optional(out, "stream", api::description::stream_mode(method));
  if (signature.stream_param) write_param_ref(out.key("streamParam"), *signature.stream_param);
  if (signature.callback) write_param_ref(out.key("callback"), *signature.callback);
  if (method.schema) out.key("schema").raw(method.schema->json);
}

void write_listener_keys(json::Writer& out, const Site& site) {
  out.key("auth").boolean(site.listener.auth.has_value());
  out.key("endpoints").array(site.endpoints.all(), [&](const auto& each) {
    write_endpoint_state(out, each);
  });
}

void write_route_state(json::Writer& out, const api::Method& method, const std::string& upstream,
                       const telemetry::Totals::Route& counts) {
  out.object([&] {
    write_method_keys(out, method);
    out.key("upstream").string(upstream);
    out.key("calls").integer(std::reduce(counts.buckets.begin(), counts.buckets.end()));
    out.key("faults").integer(std::reduce(counts.faults.begin(), counts.faults.end()));
    out.key("microseconds").integer(counts.microseconds);
  });
}

void write_upstream_state(json::Writer& out, const Upstream& upstream,
                          const telemetry::Totals::Upstream& counts) {
  const config::Upstream& config = upstream.config();
  const bool ready = config.per_client || upstream.ready();
  out.object([&] {
    out.key("name").string(config.name);
    out.key("dialect").string(config.wire.dialect->name);
    out.key("perClient").boolean(config.per_client);
    out.key("ready").boolean(ready);
    if (!ready) out.key("trouble").string(upstream.trouble());
    out.key("instances").integer(counts.instances);
    out.key("instancesUp").integer(counts.instances_up);
    out.key("restarts").integer(counts.restarts);
  });
}

}  // namespace

std::string console_state(const Site& site, const api::Listing& methods) {
  const Router& router = site.router;
  telemetry::Totals totals = site.environment.shared.metrics.totals();
  json::Writer out;
  out.object([&] {
    write_listener_keys(out, site);
    out.key("routes").array(methods, [&](const api::Method* method) {
      write_route_state(out, *method, router.table().routes()[method->signature.index].upstream.name,
                        totals.routes[method->match.spelling()]);
    });
    out.key("upstreams").array(router.upstreams(), [&](const auto& each) {
      write_upstream_state(out, *each, totals.upstreams[each->config().name]);
    });
    out.key("connections").integer(totals.connections);
    out.key("callsPending").integer(totals.calls_pending);
    out.key("streamsOpen").integer(totals.streams_open);
    out.key("referencesHeld").integer(totals.references_held);
  });
  return out.finish();
}

std::string console_routes(const Site& site, const api::Listing& methods) {
  json::Writer out;
  out.object([&] {
    write_listener_keys(out, site);
    out.key("routes").array(
        methods, [&](const api::Method* method) { out.object([&] { write_method_keys(out, *method); }); });
  });
  return out.finish();
}

}  // namespace rpcgate::gateway
