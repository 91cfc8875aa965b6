#include "gateway/site/pages.hpp"

#include <algorithm>

#include "api/describe/describe.hpp"
#include "dialect/http_binding.hpp"
#include "gateway/caller/access.hpp"
#include "gateway/site/assets.hpp"
#include "gateway/site/console_state.hpp"
#include "gateway/site/media_types.hpp"
#include "gateway/site/responses.hpp"
#include "telemetry/prometheus.hpp"

namespace rpcgate::gateway {
namespace {

constexpr std::string_view kConsolePolicy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";
constexpr std::string_view kConsoleState = "/console/state.json";
constexpr std::string_view kConsoleRoutes = "/console/routes.json";

transport::HttpResponse readiness(const Site& site, const transport::RequestHead& head) {
  if (site.draining) return text_response(head, 503, "not ready: shutting down");
  std::string down;
  for (const auto& upstream : site.router.upstreams()) {
    if (!upstream->config().per_client && !upstream->ready())
      down += concat(down.empty() ? "" : ", ", upstream->config().name);
  }
  return down.empty() ? text_response(head, 200, "ready")
                      : text_response(head, 503, concat("not ready: ", down));
}

std::optional<transport::HttpResponse> asset_page(const Site& site, const transport::RequestHead& head) {
  const std::string_view path = head.path() == "/console" ? "/console/index.html" : head.path();
  const bool of_console = path.starts_with("/console/");
  if (of_console && !site.listener.console) return std::nullopt;
  // The page's links are relative to /console, so that they hold behind a proxy that adds a prefix.
  if (head.path() == "/console/" || head.path() == "/console/index.html") {
    transport::HttpResponse response = text_response(head, 301, "the console is at /console");
    response.headers.emplace_back("Location", "../console");
    return response;
  }
  const auto asset = std::ranges::find(all_assets(), path, &Asset::path);
  if (asset == all_assets().end()) return std::nullopt;
  transport::HttpResponse response = page_response(head, media_type_for(path), std::string(asset->content));
  if (of_console) response.headers.emplace_back("Content-Security-Policy", kConsolePolicy);
  return response;
}

std::string origin_of(const Site& site, const transport::RequestHead& head) {
  if (head.header("host").empty()) return {};
  // Until a listener names its proxies, it takes anyone's word here, which can mislead only the sender.
  const bool secure =
      site.uses_tls || (site.listener.trusted_proxies.empty() && head.header("x-forwarded-proto") == "https");
  return concat(secure ? "https://" : "http://", head.header("host"));
}

transport::HttpResponse admin_refusal(const Site& site, const transport::RequestHead& head,
                                      const Principal& reader) {
  const Fault fault = access_refusal(reader, site.listener.admin, head.path());
  const bool for_token = fault.code == Code::unauthorized;
  telemetry::LoopStats& stats = site.environment.stats;
  (for_token ? stats.unauthorized : stats.forbidden).add(1);
  transport::HttpResponse response = text_response(head, for_token ? 401 : 403, fault.message);
  if (for_token) response.headers.emplace_back("WWW-Authenticate", "Bearer");
  return response;
}

}  // namespace

std::optional<transport::HttpResponse> public_page(const Site& site, const transport::RequestHead& head) {
  if (head.path() == "/healthz") return text_response(head, 200, "ok");
  if (head.path() == "/readyz") return readiness(site, head);
  return asset_page(site, head);
}

bool is_private_page(const Site& site, std::string_view path) {
  return path == "/metrics" || path == "/openapi.json" || path == "/openrpc.json" ||
         ((path == kConsoleState || path == kConsoleRoutes) && site.listener.console);
}

transport::HttpResponse private_page(const Site& site, const transport::RequestHead& head,
                                     const Principal& reader) {
  const Environment& environment = site.environment;
  if ((head.path() == "/metrics" || head.path() == kConsoleState) && !meets(reader, site.listener.admin))
    return admin_refusal(site, head, reader);
  if (head.path() == "/metrics")
    return page_response(head, telemetry::kPrometheusType,
                         telemetry::prometheus_text(environment.shared.metrics, environment.log));
  const api::Listing methods = listing_for(reader, site.router.table().catalogue());
  if (head.path() == kConsoleState)
    return page_response(head, "application/json", console_state(site, methods));
  if (head.path() == kConsoleRoutes)
    return page_response(head, "application/json", console_routes(site, methods));
  // OpenAPI tools resolve relative addresses, which hold behind any proxy; OpenRPC tools do not.
  return page_response(head, "application/json",
                       head.path() == "/openapi.json"
                           ? api::describe_openapi(methods, site.listener.described({}))
                           : api::describe_openrpc(methods, site.listener.described(origin_of(site, head))));
}

transport::HttpResponse missing_page(const Site& site, const transport::RequestHead& head) {
  if (head.path() == "/console")
    return text_response(head, 404, "the console is off on this listener; `console: true` turns it on");
  std::string text = "nothing is at this path; calls go to:";
  for (const auto& [path, wire] : site.endpoints.all()) {
    const std::string_view rest = wire.dialect->http->names_method_in_url() ? "/<method>"
                                  : path.empty()                            ? "/"
                                                                            : "";
    text += concat("\n  ", path, rest, " (", wire.dialect->name, ")");
  }
  if (site.listener.console) text += "\nand /console is a page for trying them";
  return text_response(head, 404, text);
}

}  // namespace rpcgate::gateway
