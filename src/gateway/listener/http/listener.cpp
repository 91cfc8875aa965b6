#include <algorithm>
#include <list>
#include <map>

#include "gateway/caller/key_feed.hpp"
#include "gateway/listener/http/admissions.hpp"
#include "gateway/listener/http/call.hpp"
#include "gateway/listener/http/connection_cache.hpp"
#include "gateway/listener/http/notices.hpp"
#include "gateway/listener/listener.hpp"
#include "gateway/site/browser_policy.hpp"
#include "gateway/site/cookie_policy.hpp"
#include "gateway/site/pages.hpp"
#include "gateway/site/proxies.hpp"
#include "gateway/site/request.hpp"
#include "gateway/site/responses.hpp"
#include "gateway/site/static_files.hpp"

namespace rpcgate::gateway {
namespace {

using transport::HttpExchange;

/// HTTP and WebSocket on one port: decides what each request is for, and whether it may have that.
class HttpListener final : public Listener {
 public:
  HttpListener(const Services& services, config::Listener config, const transport::ListenOptions& options)
      : services_(services),
        config_(std::move(config)),
        endpoints_(config_),
        server_(services.environment.loop, options,
                [this](const Rc<HttpExchange>& exchange) { on_request(exchange); }) {
    // A full gateway still answers /healthz, so that no supervisor restarts it. It refuses /readyz, so that
    // a load balancer sends calls elsewhere.
    server_.serve_when_full([](const transport::RequestHead& head) { return head.path() == "/healthz"; });
    apply_auth();
  }

  void reconfigure(const config::Listener& config, const transport::ListenOptions& options) override {
    const bool auth_changed = config.auth != config_.auth || config.tls.ca != config_.tls.ca;
    config_ = config;
    ++config_version_;
    endpoints_ = Endpoints(config_);
    server_.reconfigure(options);
    if (auth_changed) apply_auth();
    if (!takes_visitors()) admissions_.close_visitors();
  }

  void stop_admitting() override { admitting_ = false; }
  bool busy() const override { return server_.busy(); }

  bool owes_time() const override {
    return std::ranges::any_of(
        late_calls_, [this](const LateCall& late) { return late.call->running() && now() < late.deadline; });
  }

  void drain() override {
    late_calls_.remove_if([](const LateCall& late) { return !late.call->running(); });
    draining_ = true;
    server_.stop_keep_alive();
  }

 private:
  /// A request whose path has been looked up.
  struct Incoming {
    const Rc<HttpExchange>& exchange;
    const Rc<ConnectionCache>& cache;
    const Endpoint& endpoint;
  };

  /// A call that was admitted during a drain.
  struct LateCall {
    Rc<HttpCall> call;
    TimePoint deadline;
  };

  TimePoint now() const { return services_.environment.runtime.timers.now(); }

  void admit(const Rc<HttpCall>& call) {
    if (draining_) late_calls_.push_back({call, now() + services_.environment.runtime.limits.drain_timeout});
    call->mask_errors(config_.masks_errors);
    call->start();
  }

  void apply_auth() {
    authenticator_.reset();
    if (config_.auth) authenticator_.emplace(*config_.auth);
    follow_issuer(config_.auth && config_.auth->jwt ? config_.auth->jwt->jwks_url : std::nullopt);
    if (config_.auth) return;
    if (transport::is_loopback(config_.url->host) || !config_.tls.ca.empty() ||
        services_.environment.loop_index != 0)
      return;
    services_.environment.log(
        LogLevel::warning, "gateway", config_.url->display(),
        " is bound beyond loopback without `auth`: whoever can reach it can call every route");
  }

  /// A feed whose URL stays keeps its keys and its waiting requests.
  void follow_issuer(const std::optional<transport::Url>& url) {
    std::unique_ptr<KeyFeed> former;
    if (key_feed_ && key_feed_->url() != url) former = std::move(key_feed_);
    if (url && !key_feed_) {
      key_feed_ = std::make_unique<KeyFeed>(
          services_.environment, *url, [this] { review_tokens(); },
          [this](const Rc<HttpExchange>& exchange) { on_request(exchange); });
    }
    if (authenticator_ && (!key_feed_ || key_feed_->has_settled())) review_tokens();
    if (former) former->release();
  }

  /// Takes back all that earlier keys or tokens let in.
  void review_tokens() {
    if (key_feed_) authenticator_->use_keys(key_feed_->keys());
    ++config_version_;
    admissions_.review(*authenticator_);
  }

  void on_request(const Rc<HttpExchange>& exchange) {
    const transport::RequestHead& head = exchange->head();
    const Rc<ConnectionCache> cache = ConnectionCache::of(*exchange, config_version_);
    const Incoming incoming{exchange, cache, cache->endpoint(endpoints_, head.path())};
    if (const FaultRef refusal = cache->check_browser_policy(config_, head)) return refuse(incoming, refusal);

    if (head.method() == "OPTIONS") return respond(*exchange, preflight_response(head));
    const bool upgrades = head.wants_websocket();
    if (!incoming.endpoint.wire || (!upgrades && head.method() != "POST")) return serve_page(incoming);

    const Principal* principal = authenticate(incoming);
    if (!principal) return;
    if (upgrades) return upgrade(*exchange, *incoming.endpoint.wire, *principal, token_for(incoming));
    const Rc<HttpCall> call = make_call(incoming, *principal, cors_headers(head));
    if (admitting_) return admit(call);
    // The caller has to be told that its call was not started.
    call->mask_errors(false);
    call->refuse(make_fault(Code::upstream_unavailable,
                            "the call was not started, because the gateway is shutting down"));
  }

  bool takes_visitors() const { return authenticator_ && services_.router.table().has_public_route(); }

  /// The token in the header or the query wins over that in the cookie, and a stale cookie counts as none.
  std::string token_for(const Incoming& incoming) {
    std::string token = token_of(incoming.exchange->head());
    if (!token.empty() || !authenticator_) return token;
    token = cookie_token_of(config_, *incoming.exchange);
    try {
      if (!token.empty()) incoming.cache->authenticate(*authenticator_, token);
    } catch (const MissingKey&) {
      // Whether it is stale is not known until authenticate() has waited for the key.
      return token;
    } catch (const Refusal&) {
      return {};
    }
    return token;
  }

  void respond(HttpExchange& exchange, transport::HttpResponse response) const {
    allow_credentials(config_, exchange.head(), response.headers);
    exchange.respond(std::move(response));
  }

  /// Null if the request has been refused.
  const Principal* authenticate(const Incoming& incoming) {
    if (!authenticator_) return &anonymous_;
    std::string token = token_for(incoming);
    // Only calls come with an endpoint, so the private pages stay closed to visitors.
    const auto may_visit = [&] { return incoming.endpoint.wire && takes_visitors(); };
    if (token.empty() && may_visit()) return &visitor_;
    try {
      return &incoming.cache->authenticate(*authenticator_, std::move(token));
    } catch (const MissingKey& missing) {
      if (key_feed_ && key_feed_->hold(incoming.exchange, missing.id)) return nullptr;
      const bool is_stale_cookie =
          missing.fault->code == Code::unauthorized && token_of(incoming.exchange->head()).empty();
      if (is_stale_cookie && may_visit()) return &visitor_;
      refuse(incoming, missing.fault);
      return nullptr;
    } catch (const Refusal& refusal) {
      refuse(incoming, refusal.fault);
      return nullptr;
    }
  }

  void serve_page(const Incoming& incoming) {
    const Rc<HttpExchange>& exchange = incoming.exchange;
    const Endpoint& endpoint = incoming.endpoint;
    const transport::RequestHead& head = exchange->head();
    const Site site{services_.environment,
                    services_.router,
                    config_,
                    endpoints_,
                    draining_,
                    caller_uses_tls(config_, *exchange)};
    const bool reads = is_get_or_head(head);
    const bool is_private = is_private_page(site, head.path());
    const auto read_only = [&] { return wrong_method(head, "GET, HEAD, OPTIONS", "this path takes a GET"); };

    if (auto page = public_page(site, head)) {
      if (!reads || page->status != 200 || is_probe(head.path()))
        return respond(*exchange, reads ? std::move(*page) : read_only());
      allow_credentials(config_, head, page->headers);
      return files_.serve_built_in(exchange, std::move(*page));
    }
    if (reads && !is_private && config_.static_folder) {
      if (files_.serve(exchange, config_)) return;
      // A missing file is a 404 even without a token, so that a broken image does not look like a failed
      // login.
      if (authenticator_ && !endpoint.wire)
        return exchange->respond(text_response(head, 404, "no such file"));
    }
    const Principal* principal = authenticate({exchange, incoming.cache, Endpoint()});
    if (!principal) return;
    if (is_private) return respond(*exchange, reads ? private_page(site, head, *principal) : read_only());
    respond(*exchange, endpoint.wire ? wrong_method(head, "POST, OPTIONS",
                                                    "this path takes a POST, or a WebSocket upgrade")
                                     : missing_page(site, head));
  }

  transport::Headers headers_to_forward(const transport::RequestHead& head) const {
    std::map<std::string, std::string> found;
    for (const config::Upstream& upstream : services_.router.config().upstreams) {
      for (const std::string& name : upstream.forward_headers) {
        if (head.has_header(name)) found[name] = joined_header(head, name);
      }
    }
    return {found.begin(), found.end()};
  }

  void upgrade(HttpExchange& exchange, const config::Wire& wire, const Principal& principal,
               std::string token) {
    const std::string remote = caller_address(config_, exchange);
    Callers::Arrival arrival{
        .name = concat("caller ", remote), .wire = wire, .expires_in = principal.time_left()};
    arrival.session = make_rc<Session>(services_.router, *wire.dialect,
                                       CallerInfo{.principal = principal,
                                                  .remote = remote,
                                                  .trace = trace_of(exchange.head()),
                                                  .upgrade_headers = headers_to_forward(exchange.head())});
    arrival.session->mask_errors(config_.masks_errors);
    if (auto channel = accept_caller(exchange, arrival.wire, services_.environment.runtime.limits))
      admissions_.admit(services_.callers, std::move(channel), std::move(arrival), std::move(token));
  }

  void refuse_for_now(const Incoming& incoming, const FaultRef& fault) {
    transport::Headers headers = cors_headers(incoming.exchange->head());
    headers.emplace_back("Retry-After", "5");
    if (incoming.endpoint.wire)
      return make_call(incoming, anonymous_, std::move(headers))->refuse(fault, 503);
    respond(*incoming.exchange,
            {503, "text/plain; charset=utf-8", std::move(headers), concat(fault->message, '\n')});
  }

  void refuse(const Incoming& incoming, const FaultRef& fault) {
    if (fault->code == Code::upstream_unavailable) return refuse_for_now(incoming, fault);
    const Rc<HttpExchange>& exchange = incoming.exchange;
    Environment& environment = services_.environment;
    const bool for_token = fault->code == Code::unauthorized;
    (for_token ? environment.stats.unauthorized : environment.stats.forbidden).add(1);
    environment.log(LogLevel::info, concat("caller ", caller_address(config_, *exchange)),
                    "refused: ", fault->message);

    // A foreign origin gets no CORS headers, so it cannot even read why, unless that is all it asks.
    const bool may_read =
        for_token || (incoming.endpoint.wire && is_origin_probe(exchange->head(), *incoming.endpoint.wire));
    transport::Headers headers = may_read ? cors_headers(exchange->head()) : transport::Headers();
    headers.emplace_back("X-Content-Type-Options", "nosniff");
    if (incoming.endpoint.wire) return make_call(incoming, anonymous_, std::move(headers))->refuse(fault);
    if (for_token) headers.emplace_back("WWW-Authenticate", "Bearer");
    respond(*exchange, {for_token ? 401U : 403U, "text/plain; charset=utf-8", std::move(headers),
                        concat(fault->message, '\n')});
  }

  Rc<HttpCall> make_call(const Incoming& incoming, const Principal& principal, transport::Headers headers) {
    return HttpCall::for_request(
        services_.environment, services_.router,
        {.listener = config_,
         .exchange = incoming.exchange,
         .cache = incoming.cache,
         .endpoint = incoming.endpoint,
         .codec = endpoints_.body_codec(*incoming.endpoint.wire, incoming.exchange->head()),
         .principal = principal,
         .headers = std::move(headers)});
  }

  Services services_;
  config::Listener config_;
  /// Counts reloads and changes of keys, so that each connection knows when to drop its cache.
  std::size_t config_version_ = 0;
  Endpoints endpoints_;
  std::optional<Authenticator> authenticator_;
  /// Null without `jwks_url`.
  std::unique_ptr<KeyFeed> key_feed_;
  const Principal anonymous_{};
  const Principal visitor_{Principal::Kind::visitor};
  Admissions admissions_;
  StaticFiles files_{services_.environment.loop};
  std::list<LateCall> late_calls_;
  bool draining_ = false;
  bool admitting_ = true;
  transport::HttpServer server_;
};

}  // namespace

std::unique_ptr<Listener> make_http_listener(const Services& services, const config::Listener& config,
                                             const transport::ListenOptions& options) {
  return std::make_unique<HttpListener>(services, config, options);
}

}  // namespace rpcgate::gateway
