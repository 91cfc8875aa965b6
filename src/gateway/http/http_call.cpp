#include "gateway/http/http_call.hpp"

#include "gateway/wire.hpp"
#include "json/walk.hpp"

namespace rpcgate::gateway {
namespace {

unsigned status_of(Code code) {
  switch (code) {
    case Code::unauthorized: return 401;
    case Code::forbidden: return 403;
    case Code::method_not_found: return 404;
    case Code::too_large: return 413;
    case Code::untranslatable: return 422;
    case Code::overloaded: return 429;
    case Code::internal_error: return 500;
    case Code::bad_upstream_reply: return 502;
    case Code::upstream_unavailable: return 503;
    case Code::upstream_timeout: return 504;
    default: return 400;
  }
}

}  // namespace

HttpCall::HttpCall(Environment& environment, Setup setup)
    : environment_(environment),
      exchange_(std::move(setup.exchange)),
      codec_(setup.codec),
      response_{.content_type = codec_.media_type, .headers = std::move(setup.headers)},
      peer_(setup.dialect.make_peer({.runtime = environment.runtime,
                                     .link = *this,
                                     .dialect = setup.dialect,
                                     .root = std::move(setup.session),
                                     .one_shot = true,
                                     .url_method = std::move(setup.url_method)})) {}

void HttpCall::start() {
  self_ = Rc(this);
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

void HttpCall::on_body(std::string body) {
  if (peer_->setup().url_method && json::trim(body).empty()) {
    peer_->receive(Value::literal("{}"));
  } else {
    deliver(*peer_, decode_for(*peer_, codec_, std::move(body)));
  }
  body_read_ = true;
  on_idle();
}

void HttpCall::send(const Value& message) {
  if (!exchange_) return;
  response_.body.reserve(message.weight());
  codec_.encode(message, response_.body);
}

void HttpCall::disconnect(const FaultRef& /*cause*/) {
  respond();
  end();
}

void HttpCall::on_idle() {
  if (!body_read_ || peer_->owes_answers()) return;
  const Rc<HttpCall> alive(this);
  respond();
  if (peer_->idle()) end();
}

void HttpCall::on_fault_sent(const FaultRef& fault) {
  const unsigned status = status_of(fault->code);
  const bool about_the_request = status == 401 || status == 403 || status == 413;
  if (about_the_request || peer_->setup().dialect.method_in_url) response_.status = status;
}

void HttpCall::respond() {
  const Rc<transport::HttpExchange> exchange = std::move(exchange_);
  if (!exchange) return;
  if (response_.body.empty()) response_ = {.status = 204, .headers = std::move(response_.headers)};
  exchange->respond(std::move(response_));
}

void HttpCall::end() {
  const Rc<HttpCall> last = std::move(self_);
  exchange_ = nullptr;
  peer_->close(environment_.caller_left);
}

}  // namespace rpcgate::gateway
