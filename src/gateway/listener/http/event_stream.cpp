#include "gateway/listener/http/event_stream.hpp"

#include "codec/json.hpp"
#include "json/lines.hpp"

namespace rpcgate::gateway {

EventStream::EventStream(Rc<Stream> stream, Rc<transport::HttpExchange> exchange, Rc<dialect::Peer> peer,
                         const dialect::EventTypes& types, Task on_done)
    : Sink(std::move(stream)),
      exchange_(std::move(exchange)),
      peer_(std::move(peer)),
      types_(types),
      on_done_(std::move(on_done)),
      silence_(peer_->runtime().timers) {}

void EventStream::start(transport::Headers headers) {
  headers.emplace_back("Cache-Control", "no-store");
  // Without this, nginx in front would hold the events back.
  headers.emplace_back("X-Accel-Buffering", "no");
  exchange_->begin_stream({.content_type = "text/event-stream", .headers = std::move(headers)},
                          [self = Rc(this)] { self->resume(); });
  keep_alive();
  pump();
}

void EventStream::keep_alive() {
  // Proxies close a response that stays silent. A comment line keeps it open, and readers ignore it.
  constexpr Duration kInterval{25'000};
  silence_.start(kInterval, [this] {
    if (ready()) exchange_->write_stream(":\n\n");
    keep_alive();
  });
}

void EventStream::fail(const FaultRef& fault) {
  const Rc<EventStream> alive(this);
  cancel(fault);
  on_end(fault);
}

bool EventStream::ready() const {
  return exchange_->stream_backlog() <= transport::Channel::kCongestedBacklog;
}

void EventStream::write(std::string_view type, const Value& data) {
  std::string text = type.empty() ? "data: " : concat("event: ", type, "\ndata: ");
  const std::size_t start = text.size();
  codec::encode_json(data, text);
  json::make_one_line(text, start);
  exchange_->write_stream(text += "\n\n");
}

void EventStream::on_item(Value item) {
  peer_->require_plain(item);
  write(types_.item, item);
}

void EventStream::on_end(FaultRef fault) {
  const Task on_done = std::move(on_done_);
  if (!on_done) return;
  silence_.stop();
  const Value returned = take_return_value();
  if (!fault) fault = attempt([&] { return peer_->require_plain(returned), Value(); }).fault;
  fault ? write(types_.error, peer_->write_fault(*peer_->disclose(fault)))
        : write(types_.end, returned.defined() ? returned : Value::null());
  exchange_->end_stream();
  on_done();
}

}  // namespace rpcgate::gateway
