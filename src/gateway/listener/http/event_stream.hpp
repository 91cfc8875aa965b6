#pragma once

#include "core/stream.hpp"
#include "dialect/peer.hpp"
#include "transport/http/server.hpp"

namespace rpcgate::gateway {

/// A stream as server-sent events: a `data:` event for each item, then `event: end` or `event: error`.
class EventStream final : public Sink {
 public:
  /// Refuses a stream that has had a reader. `on_done` is called after the last event.
  EventStream(Rc<Stream> stream, Rc<transport::HttpExchange> exchange, Rc<dialect::Peer> peer, Task on_done);

  void start(transport::Headers headers);
  /// Cancels the stream, and reports the fault.
  void fail(const FaultRef& fault);

 private:
  bool ready() const override;
  void on_item(Value item) override;
  void on_end(FaultRef fault) override;

  void write(std::string_view event, const Value& data);
  void keep_alive();

  Rc<transport::HttpExchange> exchange_;
  Rc<dialect::Peer> peer_;
  Task on_done_;
  Timer silence_;
};

}  // namespace rpcgate::gateway
