#include "codec/json.hpp"
#include "gateway/http/browser_policy.hpp"
#include "gateway/http/http_call.hpp"
#include "gateway/listener/listener.hpp"
#include "gateway/telemetry/prometheus.hpp"
#include "gateway/wire.hpp"

namespace rpcgate::gateway {
namespace {

using transport::HttpExchange;
using transport::HttpResponse;

HttpResponse plain_text(unsigned status, std::string_view text, transport::Headers headers = {}) {
  headers.emplace_back("X-Content-Type-Options", "nosniff");
  return {status, "text/plain; charset=utf-8", std::move(headers), concat(text, '\n')};
}

/// A dialect's path, and the method that follows it.
struct Endpoint {
  const dialect::Dialect* dialect = nullptr;
  std::optional<std::string> method;
};

/// HTTP and WebSocket on one port: decides what each request is for.
class HttpListener final : public Listener {
 public:
  HttpListener(const Services& services, config::Listener config, const transport::ListenOptions& options)
      : services_(services),
        config_(std::move(config)),
        server_(services.environment.loop, options,
                [this](const Rc<HttpExchange>& exchange) { on_request(exchange); }) {}

  void reconfigure(const config::Listener& config, const transport::ListenOptions& options) override {
    config_ = config;
    server_.reconfigure(options);
  }

  bool busy() const override { return server_.busy(); }

  void drain() override {
    draining_ = true;
    server_.stop_keep_alive();
  }

 private:
  void on_request(const Rc<HttpExchange>& exchange) {
    const transport::RequestHead& head = exchange->head();
    const bool is_probe = head.path() == "/healthz" || head.path() == "/readyz";
    Endpoint endpoint = is_probe ? Endpoint{} : endpoint_at(head.path());

    // An orchestrator probes a public listener by its address, which `hosts` cannot know.
    FaultRef refusal =
        is_probe && !transport::is_loopback(config_.url->host) ? FaultRef() : check_host(config_, head);
    if (!refusal) refusal = check_origin(config_, head);
    if (refusal) return refuse(exchange, endpoint, refusal, {});

    if (head.method() == "OPTIONS") return exchange->respond(preflight_response(head));
    if (!endpoint.dialect) return exchange->respond(page(head));
    if (head.wants_websocket()) return upgrade(*exchange, *endpoint.dialect);
    if (head.method() != "POST") {
      transport::Headers headers = cors_headers(head);
      headers.emplace_back("Allow", "POST, OPTIONS");
      return exchange->respond(
          plain_text(405, "this path takes a POST, or a WebSocket upgrade", std::move(headers)));
    }
    make_call(exchange, std::move(endpoint), cors_headers(head))->start();
  }

  Endpoint endpoint_at(std::string_view path) const {
    const auto dialect_at = [&](std::string_view exact) {
      const auto found = config_.endpoints.find(exact);
      return found == config_.endpoints.end() ? nullptr : found->second;
    };
    if (const dialect::Dialect* dialect = dialect_at(path)) return {dialect};
    // A method may hold slashes, so any of them may be the one that ends the endpoint.
    for (std::size_t end = path.size();
         end > 0 && (end = path.rfind('/', end - 1)) != std::string_view::npos;) {
      const dialect::Dialect* dialect = dialect_at(path.substr(0, end));
      const std::string_view method = path.substr(end + 1);
      if (dialect && method.empty()) return {dialect};
      if (dialect && dialect->method_in_url)
        return {dialect, transport::percent_decode(method).value_or(std::string(method))};
    }
    return {};
  }

  HttpResponse page(const transport::RequestHead& head) const {
    if (head.path() == "/healthz") return plain_text(200, "ok", cors_headers(head));
    if (head.path() == "/readyz") return readiness(cors_headers(head));
    if (head.path() == "/metrics") {
      return {200, kPrometheusType, cors_headers(head),
              prometheus_text(services_.environment.commons, services_.environment.log)};
    }
    std::string paths;
    for (const auto& [path, dialect] : config_.endpoints) {
      paths += concat("\n  ", path,
                      dialect->method_in_url ? "/<method>"
                      : path.empty()         ? "/"
                                             : "",
                      " (", dialect->name, ")");
    }
    return plain_text(404, concat("nothing is at this path; calls go to:", paths), cors_headers(head));
  }

  HttpResponse readiness(transport::Headers headers) const {
    if (draining_) return plain_text(503, "not ready: shutting down", std::move(headers));
    std::string down;
    for (const Rc<Upstream>& upstream : services_.router.upstreams()) {
      if (!upstream->ready()) down += concat(down.empty() ? "" : ", ", upstream->config().name);
    }
    return down.empty() ? plain_text(200, "ready", std::move(headers))
                        : plain_text(503, concat("not ready: ", down), std::move(headers));
  }

  void upgrade(HttpExchange& exchange, const dialect::Dialect& dialect) {
    const config::Wire wire{.dialect = &dialect};
    std::string name = concat("caller ", exchange.remote_address());
    const Rc<transport::Channel> channel =
        exchange.accept_websocket(channel_options(wire, services_.environment.runtime.limits));
    if (!channel) return;
    services_.callers.add(
        channel,
        {.name = std::move(name), .wire = wire, .session = make_rc<Session>(services_.router, dialect)});
  }

  void refuse(const Rc<HttpExchange>& exchange, const Endpoint& endpoint, const FaultRef& fault,
              transport::Headers headers) {
    services_.environment.log(LogLevel::info, concat("caller ", exchange->remote_address()),
                              "refused: ", fault->message);
    if (!endpoint.dialect) return exchange->respond(plain_text(403, fault->message, std::move(headers)));
    make_call(exchange, endpoint, std::move(headers))->refuse(fault);
  }

  Rc<HttpCall> make_call(const Rc<HttpExchange>& exchange, Endpoint endpoint, transport::Headers headers) {
    return make_rc<HttpCall>(services_.environment,
                             HttpCall::Setup{.exchange = exchange,
                                             .dialect = *endpoint.dialect,
                                             .codec = codec::kJson,
                                             .session = make_rc<Session>(services_.router, *endpoint.dialect),
                                             .url_method = std::move(endpoint.method),
                                             .headers = std::move(headers)});
  }

  Services services_;
  config::Listener config_;
  bool draining_ = false;
  transport::HttpServer server_;
};

}  // namespace

std::unique_ptr<Listener> make_http_listener(const Services& services, const config::Listener& config,
                                             const transport::ListenOptions& options) {
  return std::make_unique<HttpListener>(services, config, options);
}

}  // namespace rpcgate::gateway
