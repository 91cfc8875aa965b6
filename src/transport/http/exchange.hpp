#pragma once

#include "core/ascii.hpp"
#include "transport/http/connection.hpp"

namespace rpcgate::transport {

/// One request as its handler sees it. It may outlive the connection.
class HttpConnection::Exchange final : public HttpExchange, RequestHead {
 public:
  explicit Exchange(HttpConnection& owner) : connection(&owner), remote_address_(owner.remote_address_) {}

  const RequestHead& head() const override { return *this; }
  const std::string& remote_address() const override { return remote_address_; }
  Rc<MemoryHolder> memory() const override {
    return connection ? connection->partial_body_.holder() : nullptr;
  }
  RefCounted* connection_state() const override {
    return connection ? connection->handler_state_.get() : nullptr;
  }
  void set_connection_state(Rc<RefCounted> state) override {
    if (connection) connection->handler_state_ = std::move(state);
  }

  void read_body(Function<void(std::optional<std::string>)> handler) override {
    if (const Rc owner{connection}) owner->read_body(std::move(handler));
  }
  void on_abandoned(Task task) override {
    if (connection) abandon_task = std::move(task);
  }
  void respond(HttpResponse response) override {
    if (const Rc owner{connection}) owner->respond(std::move(response));
  }
  void begin_stream(HttpResponse response, Task on_drain, std::optional<std::uint64_t> length) override {
    if (connection) connection->begin_stream(response, std::move(on_drain), length);
  }
  void write_stream(std::string_view text) override {
    if (connection) connection->write_stream(text);
  }
  std::size_t stream_backlog() const override { return connection ? connection->stream_->backlog() : 0; }
  void end_stream() override {
    if (const Rc owner{connection}) owner->end_stream();
  }
  std::optional<HttpUpgrade> upgrade() override {
    const Rc owner{connection};
    return owner ? owner->upgrade() : std::nullopt;
  }

  HttpConnection* connection;  ///< Null once answered or abandoned.
  HttpHead request;
  Function<void(std::optional<std::string>)> on_body;
  Task abandon_task;
  Task drain_task;
  bool body_requested = false;
  std::optional<std::uint64_t> stream_left;  ///< What is still to write of an announced length.
  bool stream_is_chunked = false;
  bool stream_keeps_alive = false;

 private:
  std::string_view method() const override { return request.method; }

  std::string_view path() const override {
    const std::string_view target = std::string_view(request.target).substr(0, request.target.find('?'));
    // Clients send a whole URL to what they take for a proxy.
    const std::size_t scheme_end = target.starts_with('/') ? target.npos : target.find("://");
    if (scheme_end == target.npos) return target;
    const std::size_t start = target.find('/', scheme_end + 3);
    return start == target.npos ? "/" : target.substr(start);
  }

  std::string_view query() const override {
    const std::size_t mark = request.target.find('?');
    return mark == std::string::npos ? "" : std::string_view(request.target).substr(mark + 1);
  }

  std::string_view header(std::string_view name) const override { return request.field(name).value_or(""); }
  std::vector<std::string_view> header_values(std::string_view name) const override {
    return request.values(name);
  }
  bool has_header(std::string_view name) const override { return request.field(name).has_value(); }
  bool wants_websocket() const override {
    return request.upgrade && equals_ignoring_case(header("upgrade"), "websocket");
  }

  std::string remote_address_;
};

}  // namespace rpcgate::transport
