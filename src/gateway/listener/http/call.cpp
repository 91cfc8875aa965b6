#include "gateway/listener/http/call.hpp"

#include <algorithm>

#include "core/refusals.hpp"
#include "gateway/caller/disclosure.hpp"
#include "gateway/link/batch.hpp"
#include "gateway/link/wire.hpp"
#include "gateway/listener/http/connection_cache.hpp"
#include "gateway/site/cookie_policy.hpp"
#include "gateway/site/proxies.hpp"
#include "gateway/site/request.hpp"
#include "gateway/site/request_body.hpp"

namespace rpcgate::gateway {
namespace {

/// Gathers the notifications that have to wait for their upstreams, for as long as it lives.
class HeldNotifications {
 public:
  explicit HeldNotifications(Environment& environment)
      : current_(environment.held_notifications), outer_(std::exchange(current_, &results)) {}
  HeldNotifications(const HeldNotifications&) = delete;
  HeldNotifications& operator=(const HeldNotifications&) = delete;
  ~HeldNotifications() { current_ = outer_; }

  std::vector<Rc<Promise>> results;

 private:
  std::vector<Rc<Promise>>*& current_;
  std::vector<Rc<Promise>>* outer_;
};

}  // namespace

Rc<HttpCall> HttpCall::for_request(Environment& environment, Router& router, Request request) {
  const config::Wire& wire = *request.endpoint.wire;
  Rc<HttpCall> call = std::move(request.cache->spare_call);
  if (!call.unique() || !call->peer_.unique() || call->wire_ != &wire || &call->codec_ != &request.codec) {
    call = make_rc<HttpCall>(
        environment, wire, request.codec,
        make_rc<Session>(router, *wire.dialect, CallerInfo{.remote = request.exchange->remote_address()}),
        request.exchange->memory());
  }
  call->begin(request);
  return call;
}

HttpCall::HttpCall(Environment& environment, const config::Wire& wire, const codec::Codec& codec,
                   Rc<Session> session, const Rc<MemoryHolder>& memory)
    : environment_(environment),
      wire_(&wire),
      binding_(*wire.dialect->http),
      codec_(codec),
      body_(binding_, codec),
      body_charge_(memory),
      evictor_(memory, [this] { evict(); }),
      session_(*session),
      peer_(wire.dialect->make_peer({.runtime = environment.runtime,
                                     .link = *this,
                                     .dialect = *wire.dialect,
                                     .root = std::move(session),
                                     .options = wire.options,
                                     .codec = codec.name,
                                     .one_shot = true,
                                     .memory = memory})),
      expiry_(environment.runtime.timers) {
  session_.set_memory(memory);
}

// Only a spare call's peer is still open here, and that peer holds nothing.
HttpCall::~HttpCall() {
  if (request_) session_.set_http(nullptr);
  peer_->close(environment_.caller_left);
}

void HttpCall::begin(Request& request) {
  session_.renew(request.principal, trace_of(request.exchange->head()));
  if (!request.listener.trusted_proxies.empty())
    session_.set_remote(caller_address(request.listener, *request.exchange));
  session_.set_http(this);
  request_ = exchange_ = request.exchange;
  cache_ = request.cache;
  url_method_ = request.endpoint.method;
  status_ = 200;
  retry_after_.reset();
  headers_ = std::move(request.headers);
  allow_credentials(request.listener, exchange_->head(), headers_);
  auth_cookie_ = auth_cookie_for(request.listener, *exchange_);
  event_types_ = nullptr;
  dropped_because_.clear();
}

void HttpCall::start() {
  self_ = Rc(this);
  evictor_.await_eviction();
  exchange_->on_abandoned([self = self_] { self->end(); });
  Rc(exchange_)->read_body([self = self_](std::optional<std::string> body) {
    body ? self->on_body(std::move(*body))
         : self->refuse(message_too_large(self->environment_.runtime.limits));
  });
}

void HttpCall::refuse(const FaultRef& fault) {
  peer_->receive_unreadable(Value::null(), fault);
  respond();
  end();
}

std::optional<std::string> HttpCall::request_header(std::string_view name) const {
  const transport::RequestHead& head = request_->head();
  return head.has_header(name) ? std::optional(joined_header(head, name)) : std::nullopt;
}

void HttpCall::add_response_header(std::string_view name, std::string_view value) {
  // A batch may fail a thousand times, and clients refuse a head that is very long.
  if (name == kErrorIdHeader &&
      std::ranges::count(headers_, name, &transport::Headers::value_type::first) != 0)
    return;
  if (exchange_) headers_.emplace_back(name, value);
}

void HttpCall::set_auth_cookie(std::string_view header) {
  // A page cannot see Set-Cookie. This header tells it that its WebSocket is still the last user's.
  constexpr std::string_view kNotice = "Rpcgate-Cookie";
  add_response_header("Set-Cookie", header);
  if (std::ranges::any_of(headers_, [&](const auto& each) { return each.first == kNotice; })) return;
  add_response_header(kNotice, "changed");
  add_response_header("Access-Control-Expose-Headers", kNotice);
  add_response_header("Cache-Control", "no-store");
}

bool HttpCall::prepare(std::string& body) {
  const transport::RequestHead& head = exchange_->head();
  BodyRefusal refusal = decode_request_body(head, codec_, environment_.runtime.limits, body);
  if (!refusal.fault && url_method_ && !head.query().empty())
    refusal.fault = check_query_params(head.query(), body, session_.signature_of(split_path(*url_method_)));
  if (!refusal.fault) return true;
  peer_->receive_unreadable(Value::null(), refusal.fault);
  status_ = refusal.status;
  disconnect(refusal.fault);
  return false;
}

void HttpCall::on_body(std::string body) {
  if (!prepare(body)) return;
  const HeadersOf headers(exchange_->head());
  const dialect::HttpRequest request{headers, codec_, url_method_, body};
  event_types_ = binding_.event_stream_for(request);
  const HeldNotifications held(environment_);
  const BatchScope batch(environment_, true);
  if (const std::optional<Value> implied = binding_.implied_message(request)) {
    peer_->receive(*implied);
  } else {
    deliver_body(*peer_, codec_, std::move(body));
  }
  peer_->end_input(environment_.body_ended);
  for (const Rc<Promise>& notification : held.results) await_delivery(*notification);
  body_read_ = true;
  on_idle();
}

void HttpCall::await_delivery(Promise& notification) {
  ++notifications_held_;
  notification.then([self = Rc(this)](const Outcome& outcome) {
    --self->notifications_held_;
    // A 503 invites the caller to try again, which does not help one that was refused.
    if (outcome.fault && outcome.fault->code != Code::forbidden && self->exchange_)
      self->dropped_because_ = self->session_.disclose(outcome.fault)->message;
    if (outcome.fault && outcome.fault->code == Code::overloaded && self->exchange_)
      self->retry_after_ = std::max(self->retry_after_, outcome.fault->retry_after);
    if (self->self_) self->on_idle();
  });
}

void HttpCall::on_dropped(const Fault& cause) {
  if (!exchange_ || cause.code != Code::overloaded) return;
  dropped_because_ = session_.disclose(cause)->message;
  retry_after_ = std::max(retry_after_, cause.retry_after);
}

void HttpCall::send(const Value& message) {
  if (!exchange_) return;
  // A batch can ask for one result many times over. Small messages always pass, so that refusals do.
  const std::size_t limit = environment_.runtime.limits.send_buffer;
  if (body_.size() > 0 && message.weight() > kKiB && body_.size() + message.weight() > limit)
    throw Refusal(batch_answers_too_large(environment_.runtime.limits));
  body_.add(message);
  body_charge_.set(body_.size());
}

bool HttpCall::take_stream(const Rc<Stream>& stream) {
  if (!exchange_ || !event_types_ || stream->claimed()) return false;
  events_ = make_rc<EventStream>(stream, std::exchange(exchange_, nullptr), peer_, *event_types_,
                                 [this] { end(); });
  if (const std::optional<Duration> time_left = session_.principal().time_left()) {
    expiry_.start(*time_left,
                  [this] { events_->fail(make_fault(Code::unauthorized, "the token has expired")); });
  }
  Rc(events_)->start(std::move(headers_));
  return true;
}

void HttpCall::disconnect(const FaultRef& /*cause*/) {
  respond();
  end();
}

void HttpCall::on_idle() {
  if (!body_read_ || events_ || notifications_held_ > 0 || peer_->owes_answers()) return;
  const Rc<HttpCall> alive(this);
  respond();
  if (peer_->idle()) finish();
}

void HttpCall::on_fault_sent(const FaultRef& fault) {
  if (const unsigned status = binding_.status_for(*fault); status != 200) status_ = status;
  retry_after_ = std::max(retry_after_, fault->retry_after);
}

void HttpCall::respond() {
  const Rc<transport::HttpExchange> exchange = std::move(exchange_);
  if (!exchange) return;
  std::string body = body_.take();
  body_charge_.set(0);
  if (retry_after_) headers_.emplace_back("Retry-After", std::to_string(*retry_after_));
  const bool is_empty = body.empty();
  if (!is_empty && status_ == 401) headers_.emplace_back("WWW-Authenticate", "Bearer");
  if (is_empty && !dropped_because_.empty()) {
    // Only a rate limit knows when to come back.
    return exchange->respond({.status = retry_after_ ? 429U : 503U,
                              .content_type = "text/plain",
                              .headers = std::move(headers_),
                              .body = concat("a notification was dropped: ", dropped_because_, '\n')});
  }
  exchange->respond({.status = is_empty ? 204 : status_,
                     .content_type = is_empty ? "" : body_.media_type(),
                     .headers = std::move(headers_),
                     .body = std::move(body)});
}

void HttpCall::evict() {
  const Rc<HttpCall> alive(this);
  const FaultRef fault = largest_holder(environment_.runtime.limits);
  if (!body_read_) return refuse(fault);
  events_ ? Rc(events_)->fail(fault) : peer_->fail_calls(fault);
}

void HttpCall::finish() {
  evictor_.unlink();
  // Whatever else owns the session, such as the caller's own upstream, must be told that the caller has left.
  if (!peer_->setup().root.unique() || !peer_->recycle()) return end();
  body_read_ = false;
  session_.set_http(nullptr);
  request_ = nullptr;
  std::exchange(cache_, nullptr)->spare_call = std::move(self_);
}

void HttpCall::end() {
  const Rc<HttpCall> last = std::move(self_);
  evictor_.unlink();
  if (std::exchange(request_, nullptr)) session_.set_http(nullptr);
  exchange_ = nullptr;
  cache_ = nullptr;
  expiry_.stop();
  if (const Rc<EventStream> events = std::move(events_)) events->fail(environment_.caller_left);
  peer_->close(environment_.caller_left);
}

}  // namespace rpcgate::gateway
