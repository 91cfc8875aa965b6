#pragma once

#include <string>
#include <unordered_map>

#include "transport/byte_stream.hpp"
#include "transport/http/parser.hpp"
#include "transport/http/server.hpp"
#include "transport/http/writer.hpp"
#include "transport/loop/deadline.hpp"

namespace rpcgate::transport {

class HttpConnection;

/// What the connections of one server share.
struct HttpSite final : RefCounted {
  HttpSite(EventLoop& event_loop, const Limits& site_limits, HttpServer::Handler on_request)
      : loop(event_loop), limits(site_limits), handler(std::move(on_request)) {}

  EventLoop& loop;
  Limits limits;
  HttpServer::Handler handler;
  HttpServer::Filter is_served_when_full = [](const RequestHead&) { return false; };
  bool keep_alive = true;
  /// A call came so lately that more are likely until this time.
  TimePoint busy_until;
  HeadWriter writer;
  std::unordered_map<const HttpConnection*, Rc<HttpConnection>> connections;
};

/// The server's side of one HTTP connection. Its site owns it until it ends.
class HttpConnection final : public RefCounted, ByteStream::Handler {
 public:
  HttpConnection(Rc<HttpSite> site, Rc<ByteStream> stream, std::string remote_address);
  ~HttpConnection() override;

  /// Closes, after sending what has been answered.
  void shut_down();
  /// Answers its first request with 503 and closes, unless the site serves that request when full.
  void refuse_first_request(std::string cause);
  /// Whether a request or its answer is under way, or the first one is about to come.
  bool busy() const;

 private:
  class Exchange;

  enum class Phase {
    idle,
    reading_head,
    handling,  ///< The handler has the request, and no input is wanted.
    reading_body,
    skipping_body,  ///< The request has been answered.
    ended
  };

  std::size_t on_data(std::string_view data) override;
  void on_input_end() override;
  void on_drain() override;
  void on_failure(std::string_view) override { close(); }
  void on_timeout();

  /// Each returns whether it is worth going on with the input.
  bool advance(std::string_view& input);
  bool parse_head(std::string_view& input);
  bool parse_body(std::string_view& input);

  void read_body(Function<void(std::optional<std::string>)> on_body);
  void respond(HttpResponse response);
  void begin_stream(const HttpResponse& response, Task on_drain, std::optional<std::uint64_t> length);
  void write_stream(std::string_view text);
  void end_stream();
  std::optional<HttpUpgrade> upgrade();

  bool can_keep_alive() const;
  bool can_skip_body() const;
  void finish_exchange(bool keep_alive);
  void write(HttpResponse response, const HttpHead& request, bool keep_alive);
  void refuse(unsigned status, std::string_view cause);
  void await_request();
  void resume();
  void close();
  /// Leaves the site, and abandons the exchange if there is one.
  void end();
  Rc<Exchange> take_exchange();

  Rc<HttpSite> site_;
  Rc<ByteStream> stream_;
  std::string remote_address_;
  std::string refusal_;
  HttpParser parser_;
  Deadline deadline_;
  std::optional<TimePoint> unused_since_;
  Phase phase_ = Phase::idle;
  bool input_ended_ = false;
  Rc<Exchange> exchange_;
  Rc<RefCounted> handler_state_;
  std::string body_;
  Charge partial_body_{stream_->memory()};
  MemoryWatcher evictor_{stream_->memory(), [this] { close(); }};
  std::size_t body_size_at_deadline_ = 0;
  bool parsing_ = false;
  bool input_left_ = false;
};

}  // namespace rpcgate::transport
