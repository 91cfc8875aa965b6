#pragma once

#include <memory>
#include <optional>
#include <string>

#include "core/function.hpp"
#include "transport/byte_stream.hpp"
#include "transport/channel.hpp"
#include "transport/http_message.hpp"
#include "transport/listen.hpp"
#include "transport/loop/event_loop.hpp"

namespace rpcgate::transport {

class HttpHead;

/// A connection that has left HTTP.
struct HttpUpgrade {
  EventLoop& loop;
  Rc<ByteStream> stream;
  const HttpHead& request;  ///< It lives as long as the exchange.
};

/// One request and its answer. The head is valid until the answer is complete or the exchange is abandoned.
class HttpExchange : public RefCounted {
 public:
  virtual const RequestHead& head() const = 0;
  /// The client's address, with the port.
  virtual const std::string& remote_address() const = 0;
  /// What the connection's memory counts against. Null once the exchange is over.
  virtual Rc<MemoryHolder> memory() const = 0;
  /// What the handler keeps from one request of this connection to the next; null until it is set. The
  /// connection drops it when it ends or is upgraded.
  virtual RefCounted* connection_state() const = 0;
  virtual void set_connection_state(Rc<RefCounted> state) = 0;

  /// Reads the body, after `100 Continue` if the client waits for that. `on_body` gets nothing when the body
  /// is past `message_size`, and is dropped uncalled if the client leaves. It may be called before this
  /// returns.
  virtual void read_body(Function<void(std::optional<std::string>)> on_body) = 0;
  /// Called if the client leaves before the answer is complete. Dropped once it is.
  virtual void on_abandoned(Task task) = 0;

  /// Answers, with or without having read the body. A HEAD request gets the head alone. This and the members
  /// below do nothing once the exchange is abandoned.
  virtual void respond(HttpResponse response) = 0;

  /// Starts an answer in pieces, which has no timeout and is complete at end_stream(). `on_drain` is called
  /// when the backlog, having passed Channel::kCongestedBacklog, is down to half of that. If `length` is
  /// given, what goes past it is dropped, and falling short of it closes the connection.
  virtual void begin_stream(HttpResponse head, Task on_drain, std::optional<std::uint64_t> length = {}) = 0;
  /// What is written in one turn of the loop leaves at its end.
  virtual void write_stream(std::string_view text) = 0;
  virtual std::size_t stream_backlog() const = 0;
  virtual void end_stream() = 0;

  /// Gives the connection to another protocol, which writes the answer. Empty if the request has a body or
  /// has been abandoned.
  virtual std::optional<HttpUpgrade> upgrade() = 0;
};

/// Serves HTTP/1.1 on one address: one exchange at a time per connection, pipelined ones in order.
class HttpServer {
 public:
  /// Gets each request as soon as its head has been read.
  using Handler = Function<void(Rc<HttpExchange>)>;
  using Filter = Function<bool(const RequestHead&)>;

  HttpServer(EventLoop& loop, const ListenOptions& options, Handler handler);
  /// Stops listening and closes the connections that are still HTTP, which abandons their exchanges.
  ~HttpServer();

  /// Applies new limits and certificates; the port must be the same.
  void reconfigure(const ListenOptions& options);
  /// These requests reach the handler even on a connection that is refused. It must answer them at once.
  void serve_when_full(Filter filter);
  /// Whether closing now could lose a call: one is under way, or came so lately that more are likely.
  bool busy() const;
  /// From now on, each answer says `Connection: close` and ends its connection.
  void stop_keep_alive();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rpcgate::transport
