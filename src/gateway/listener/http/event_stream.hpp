#pragma once

#include "core/stream.hpp"
#include "dialect/http_binding.hpp"
#include "dialect/peer.hpp"
#include "transport/http/server.hpp"

namespace rpcgate::gateway {

/// A stream as server-sent events: one for each item, then one for the end or the error.
class EventStream final : public Sink {
 public:
  /// Refuses a stream that has had a reader. `on_done` is called after the last event.
  EventStream(Rc<Stream> stream, Rc<transport::HttpExchange> exchange, Rc<dialect::Peer> peer,
              const dialect::EventTypes& types, Task on_done);

  void start(transport::Headers headers);
  /// Cancels the stream, and reports the fault.
  void fail(const FaultRef& fault);

 private:
  bool ready() const override;
  void on_item(Value item) override;
  void on_end(FaultRef fault) override;

  void write(std::string_view type, const Value& data);
  void keep_alive();

  Rc<transport::HttpExchange> exchange_;
  Rc<dialect::Peer> peer_;
  const dialect::EventTypes& types_;
  Task on_done_;
  Timer silence_;
};

}  // namespace rpcgate::gateway
