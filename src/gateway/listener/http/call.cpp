#include "gateway/listener/http/call.hpp"

#include "gateway/link/wire.hpp"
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
      response_{.headers = std::move(setup.headers)},
      body_(setup.dialect, codec_),
      peer_(setup.dialect.make_peer({.runtime = environment.runtime,
                                     .link = *this,
                                     .dialect = setup.dialect,
                                     .root = std::move(setup.session),
                                     .options = setup.options,
                                     .codec = codec_.name,
                                     .one_shot = true,
                                     .url_method = std::move(setup.url_method)})),
      expires_in_(setup.expires_in),
      expiry_(environment.runtime.timers) {}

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
  const std::string_view text = codec_.binary ? std::string_view(body) : json::trim(body);
  is_batch_ = text.starts_with('[');
  if (peer_->setup().url_method && text.empty()) {
    peer_->receive(Value::literal("{}"));
  } else {
    deliver_body(*peer_, codec_, std::move(body));
  }
  peer_->end_input(environment_.body_ended);
  body_read_ = true;
  on_idle();
}

void HttpCall::send(const Value& message) {
  if (!exchange_) return;
  // A batch can ask for one result many times over. The refusals themselves are small.
  const std::size_t limit = environment_.runtime.limits.send_buffer;
  if (body_.size() > 0 && message.weight() > kKiB && body_.size() + message.weight() > limit)
    rpcgate::refuse(Code::too_large, "the batch's answers exceed limits.send_buffer (", format_size(limit),
                    "); split it");
  body_.add(message);
}

bool HttpCall::take_stream(const Rc<Stream>& stream) {
  if (!exchange_ || !peer_->setup().dialect.method_in_url || is_batch_ || codec_.binary || stream->claimed())
    return false;
  if (exchange_->head().header("accept").find("text/event-stream") == std::string_view::npos) return false;
  events_ = make_rc<EventStream>(stream, std::exchange(exchange_, nullptr), peer_, [this] { end(); });
  if (expires_in_) {
    expiry_.start(*expires_in_,
                  [this] { events_->fail(make_fault(Code::unauthorized, "the token has expired")); });
  }
  Rc(events_)->start(std::move(response_.headers));
  return true;
}

void HttpCall::disconnect(const FaultRef& /*cause*/) {
  respond();
  end();
}

void HttpCall::on_idle() {
  if (!body_read_ || events_ || peer_->owes_answers()) return;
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
  response_.body = body_.take();
  if (response_.body.empty()) {
    response_.status = 204;
  } else {
    response_.content_type = body_.media_type();
  }
  exchange->respond(std::move(response_));
}

void HttpCall::end() {
  const Rc<HttpCall> last = std::move(self_);
  exchange_ = nullptr;
  expiry_.stop();
  if (const Rc<EventStream> events = std::move(events_)) events->fail(environment_.caller_left);
  peer_->close(environment_.caller_left);
}

}  // namespace rpcgate::gateway
