#include "gateway/listener/listener.hpp"
#include "gateway/link/wire.hpp"
#include "gateway/listener/http/admissions.hpp"
#include "gateway/listener/http/call.hpp"
#include "gateway/site/browser_policy.hpp"
#include "gateway/site/pages.hpp"
#include "gateway/site/request.hpp"
#include "gateway/site/responses.hpp"
#include "gateway/site/static_files.hpp"
#include "telemetry/traceparent.hpp"
#include "transport/websocket/websocket.hpp"

namespace rpcgate::gateway {
namespace {

using transport::HttpExchange;

/// HTTP and WebSocket on one port: decides what each request is for, and whether it may have that.
class HttpListener final : public Listener {
 public:
  HttpListener(const Services& services, config::Listener config, const transport::ListenOptions& options)
      : services_(services),
        config_(std::move(config)),
        on_loopback_(transport::is_loopback(config_.url->host)),
        endpoints_(config_),
        server_(services.environment.loop, options,
                [this](const Rc<HttpExchange>& exchange) { on_request(exchange); }) {
    // A gateway that is merely full must not be restarted for it. /readyz is refused, which sheds load.
    server_.serve_when_full([](const transport::RequestHead& head) { return head.path() == "/healthz"; });
    apply_auth();
  }

  void reconfigure(const config::Listener& config, const transport::ListenOptions& options) override {
    const bool auth_changed = config.auth != config_.auth || config.tls.ca != config_.tls.ca;
    config_ = config;
    endpoints_ = Endpoints(config_);
    server_.reconfigure(options);
    if (auth_changed) apply_auth();
  }

  bool busy() const override { return server_.busy(); }

  void drain() override {
    draining_ = true;
    server_.stop_keep_alive();
  }

 private:
  void apply_auth() {
    authenticator_.reset();
    if (config_.auth) return admissions_.review(authenticator_.emplace(*config_.auth));
    if (on_loopback_ || !config_.tls.ca.empty() || services_.environment.loop_index != 0) return;
    services_.environment.log(
        LogLevel::warning, "gateway", config_.url->display(),
        " is bound beyond loopback without `auth`: whoever can reach it can call every route");
  }

  void on_request(const Rc<HttpExchange>& exchange) {
    const transport::RequestHead& head = exchange->head();
    Endpoint endpoint = is_probe(head.path()) ? Endpoint{} : endpoints_.at(head.path());

    FaultRef refusal = on_loopback_ ? check_host(config_, head) : FaultRef();
    if (!refusal) refusal = check_origin(config_, head);
    if (refusal) return refuse(exchange, endpoint, refusal);

    if (head.method() == "OPTIONS") return exchange->respond(preflight_response(head));
    const bool upgrades = head.wants_websocket();
    if (!endpoint.wire || (!upgrades && head.method() != "POST")) return serve_page(exchange, endpoint);

    std::optional<Principal> principal = authenticate(exchange, endpoint);
    if (!principal) return;
    if (upgrades) return upgrade(*exchange, *endpoint.wire, std::move(*principal));
    make_call(exchange, std::move(endpoint), std::move(*principal), cors_headers(head))->start();
  }

  /// Nothing if the request has been refused.
  std::optional<Principal> authenticate(const Rc<HttpExchange>& exchange, const Endpoint& endpoint) {
    try {
      return authenticator_ ? authenticator_->check(token_of(exchange->head())) : Principal();
    } catch (const Refusal& refusal) {
      refuse(exchange, endpoint, refusal.fault);
      return std::nullopt;
    }
  }

  void serve_page(const Rc<HttpExchange>& exchange, const Endpoint& endpoint) {
    const transport::RequestHead& head = exchange->head();
    const Site site{services_.environment, services_.router, config_, endpoints_, draining_};
    const bool reads = is_get_or_head(head);
    const bool is_private = is_private_page(site, head.path());
    const auto read_only = [&] { return wrong_method(head, "GET, HEAD, OPTIONS", "this path takes a GET"); };

    if (auto page = public_page(site, head)) return exchange->respond(reads ? std::move(*page) : read_only());
    if (reads && !is_private && config_.static_folder) {
      const int ceiling = services_.environment.loop.descriptors().ceiling(transport::DescriptorUse::call);
      if (serve_static_file(exchange, *config_.static_folder, ceiling)) return;
      // A page's missing image is no call for a token.
      if (authenticator_ && !endpoint.wire)
        return exchange->respond(text_response(head, 404, "no such file"));
    }
    const std::optional<Principal> principal = authenticate(exchange, {});
    if (!principal) return;
    if (is_private) return exchange->respond(reads ? private_page(site, head, *principal) : read_only());
    exchange->respond(
        endpoint.wire ? wrong_method(head, "POST, OPTIONS", "this path takes a POST, or a WebSocket upgrade")
                      : missing_page(site, head));
  }

  void upgrade(HttpExchange& exchange, const config::Wire& wire, Principal principal) {
    Callers::Arrival arrival{.name = concat("caller ", exchange.remote_address()),
                             .wire = wire,
                             .expires_in = principal.time_left()};
    arrival.session = make_session(exchange, wire, std::move(principal));
    std::string token = token_of(exchange.head());
    if (auto channel = transport::accept_websocket(
            exchange, channel_options(wire, services_.environment.runtime.limits)))
      admissions_.admit(services_.callers, std::move(channel), std::move(arrival), std::move(token));
  }

  void refuse(const Rc<HttpExchange>& exchange, const Endpoint& endpoint, const FaultRef& fault) {
    Environment& environment = services_.environment;
    const bool for_token = fault->code == Code::unauthorized;
    (for_token ? environment.stats.unauthorized : environment.stats.forbidden).add(1);
    environment.log(LogLevel::info, concat("caller ", exchange->remote_address()),
                    "refused: ", fault->message);

    // A foreign origin gets no CORS headers, so it cannot even read why.
    transport::Headers headers = for_token ? cors_headers(exchange->head()) : transport::Headers();
    if (for_token) headers.emplace_back("WWW-Authenticate", "Bearer");
    headers.emplace_back("X-Content-Type-Options", "nosniff");
    if (endpoint.wire) return make_call(exchange, endpoint, {}, std::move(headers))->refuse(fault);
    exchange->respond({for_token ? 401U : 403U, "text/plain; charset=utf-8", std::move(headers),
                       concat(fault->message, '\n')});
  }

  Rc<Session> make_session(const HttpExchange& exchange, const config::Wire& wire, Principal principal) {
    const std::string_view traceparent =
        telemetry::checked_traceparent(exchange.head().header("traceparent"));
    return make_rc<Session>(services_.router, *wire.dialect,
                            CallerInfo{.principal = std::move(principal),
                                       .remote = exchange.remote_address(),
                                       .traceparent = std::string(traceparent)});
  }

  Rc<HttpCall> make_call(const Rc<HttpExchange>& exchange, Endpoint endpoint, Principal principal,
                         transport::Headers headers) {
    const config::Wire& wire = *endpoint.wire;
    const std::optional<Duration> expires_in = principal.time_left();
    return make_rc<HttpCall>(services_.environment,
                             HttpCall::Setup{.exchange = exchange,
                                             .dialect = *wire.dialect,
                                             .codec = endpoints_.body_codec(wire, exchange->head()),
                                             .options = wire.options,
                                             .session = make_session(*exchange, wire, std::move(principal)),
                                             .url_method = std::move(endpoint.method),
                                             .headers = std::move(headers),
                                             .expires_in = expires_in});
  }

  Services services_;
  config::Listener config_;
  bool on_loopback_;
  Endpoints endpoints_;
  std::optional<Authenticator> authenticator_;
  Admissions admissions_;
  bool draining_ = false;
  transport::HttpServer server_;
};

}  // namespace

std::unique_ptr<Listener> make_http_listener(const Services& services, const config::Listener& config,
                                             const transport::ListenOptions& options) {
  return std::make_unique<HttpListener>(services, config, options);
}

}  // namespace rpcgate::gateway
