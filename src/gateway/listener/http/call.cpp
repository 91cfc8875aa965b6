#include "gateway/listener/http/call.hpp"

#include "core/refusals.hpp"
#include "gateway/link/wire.hpp"

namespace rpcgate::gateway {

HttpCall::HttpCall(Environment& environment, Setup setup)
    : environment_(environment),
      exchange_(std::move(setup.exchange)),
      binding_(*setup.dialect.http),
      codec_(setup.codec),
      url_method_(std::move(setup.url_method)),
      response_{.headers = std::move(setup.headers)},
      body_(binding_, codec_),
      peer_(setup.dialect.make_peer({.runtime = environment.runtime,
                                     .link = *this,
                                     .dialect = setup.dialect,
                                     .root = std::move(setup.session),
                                     .options = setup.options,
                                     .codec = codec_.name,
                                     .one_shot = true})),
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
  const HeadersOf headers(exchange_->head());
  const dialect::HttpRequest request{headers, codec_, url_method_, body};
  event_types_ = binding_.event_stream_for(request);
  if (const std::optional<Value> implied = binding_.implied_message(request)) {
    peer_->receive(*implied);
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
    throw Refusal(batch_answers_too_large(environment_.runtime.limits));
  body_.add(message);
}

bool HttpCall::take_stream(const Rc<Stream>& stream) {
  if (!exchange_ || !event_types_ || stream->claimed()) return false;
  events_ = make_rc<EventStream>(stream, std::exchange(exchange_, nullptr), peer_, *event_types_,
                                 [this] { end(); });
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
  if (const unsigned status = binding_.status_for(*fault); status != 200) response_.status = status;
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
