#include "transport/websocket/websocket.hpp"

#include <boost/beast/websocket/stream.hpp>

#include "core/text.hpp"
#include "transport/framing/framing.hpp"
#include "transport/http/default_headers.hpp"
#include "transport/http/redirect.hpp"
#include "transport/http/refusal.hpp"
#include "transport/http/reply_reader.hpp"
#include "transport/http/writer.hpp"
#include "transport/loop/deadline.hpp"
#include "transport/loop/reactor.hpp"
#include "transport/net/connect.hpp"
#include "transport/transports.hpp"
#include "transport/websocket/beast_wire.hpp"

namespace rpcgate::transport {
namespace {

namespace http = boost::beast::http;
namespace websocket = boost::beast::websocket;
using boost::beast::error_code;

// A close frame has room for 123 bytes, and excerpt() may add three.
constexpr std::size_t kCloseReasonSize = 120;
constexpr std::size_t kFrameHeadSize = 2;
constexpr std::size_t kMaxPongBacklog = kMiB;
// The other side's kernel takes a ping even if its program is dead, so only more than this is a sign of life.
constexpr std::size_t kLeastProgress = 4 * kKiB;
// Proxies and load balancers close a connection that is silent for 60 seconds, and some for 30.
constexpr Duration kLongestPingInterval{25'000};

std::string_view first_token(std::string_view list) { return list.substr(0, list.find_first_of(", \t")); }

/// The part of an acceptance that Beast has to check. It could not read a large head.
std::string essentials_of(const HttpHead& acceptance) {
  constexpr std::size_t kLongestValue = 100;
  std::string text = concat("HTTP/1.", acceptance.is_http_1_1 ? '1' : '0', " 101 Switching Protocols\r\n");
  if (acceptance.upgrade) text += "connection: upgrade\r\n";
  for (const char* name : {"upgrade", "sec-websocket-accept"}) {
    if (const auto value = acceptance.field(name))
      text += concat(name, ": ", value->substr(0, kLongestValue), "\r\n");
  }
  return text + "\r\n";
}

class WebSocketChannel final : public Channel, ByteStream::Handler {
 public:
  WebSocketChannel(EventLoop& loop, Rc<ByteStream> stream, const ChannelOptions& options)
      : reactor_(loop.reactor()),
        stream_(std::move(stream)),
        wire_(reactor_.context(), *stream_),
        socket_(wire_),
        message_size_(options.limits.message_size),
        partial_message_(stream_->memory()),
        idle_timeout_(options.limits.idle_timeout),
        silence_(loop.timers(), [this] { on_silence(); }) {
    socket_.read_message_max(message_size_);
    socket_.auto_fragment(false);
    socket_.binary(options.binary);
    socket_.control_callback([this](websocket::frame_type type, boost::beast::string_view payload) {
      if (type == websocket::frame_type::pong) may_ignore_pings_ = false;
      if (type != websocket::frame_type::ping) return;
      pong_backlog_ = std::min(pong_backlog_, backlog()) + kFrameHeadSize + payload.size();
    });
  }
  ~WebSocketChannel() override { stream_->close(kClosePatience); }

  /// Writes the answer to the handshake, and returns whether that was an acceptance.
  bool accept(const HttpHead& head, Oversize oversize) {
    if (oversize == Oversize::is_skipped) socket_.read_message_max(0);
    may_ignore_pings_ = true;
    http::request<http::empty_body> request;
    request.method_string(head.method);
    request.version(head.is_http_1_1 ? 11 : 10);
    for (const char* name : {"host", "upgrade", "sec-websocket-key", "sec-websocket-version"}) {
      if (const auto value = head.field(name)) request.set(name, *value);
    }
    if (head.upgrade) request.set(http::field::connection, "upgrade");

    // Browsers give up unless one of the subprotocols that they ask for comes back.
    std::string subprotocol(first_token(head.field("sec-websocket-protocol").value_or("")));
    socket_.set_option(websocket::stream_base::decorator([subprotocol](websocket::response_type& response) {
      response.set(http::field::server, "rpcgate");
      if (!subprotocol.empty()) response.set(http::field::sec_websocket_protocol, subprotocol);
    }));
    error_code error;
    socket_.accept(request, error);
    return !error;
  }

  /// `on_done` gets the cause of a failure, or nothing. abort() drops it.
  void handshake(const Url& url, const Headers& headers, Function<void(std::string_view error)> on_done) {
    on_handshake_ = std::move(on_done);
    is_client_ = true;
    reply_ = std::make_unique<ReplyReader>(ReplyReader::Expect::upgrade, message_size_);
    // A server's connection carries many callers' calls, so an oversize message is skipped in on_read().
    socket_.read_message_max(0);
    socket_.set_option(websocket::stream_base::decorator(
        [headers, defaults = default_headers(url, "*/*")](websocket::request_type& request) {
          for (const auto& [name, value] : defaults) request.set(name, value);
          for (const auto& [name, value] : headers) {
            if (is_field_name(name)) request.set(name, field_value(value));
          }
        }));
    socket_.async_handshake(url.host_header(), concat(url.target.starts_with('/') ? "" : "/", url.target),
                            [this](error_code error) { finish_handshake(error); });
    stream_->set_handler(this);
    pump_later();
  }

  /// The server's reply, as far as it has come, if that declines the handshake.
  const ReplyReader* refusal() const { return reply_ && reply_->has_head() ? reply_.get() : nullptr; }

  void start(Channel::Handler& handler) override {
    if (ended_) return;
    handler_ = &handler;
    stream_->set_handler(this);
    if (!paused_) resume();
  }

  void send(std::string_view frame) override {
    // This fails only once Beast has closed, which the read reports.
    error_code ignored;
    sent_since_check_ = true;
    if (!ended_) socket_.write(boost::asio::const_buffer(frame.data(), frame.size()), ignored);
  }

  /// Beast would discard the messages that come after its close frame, so this one goes round it.
  void end_output() override {
    if (ended_ || wire_.muted()) return;
    // The frame is empty, so a client's mask has nothing to hide.
    using namespace std::string_view_literals;
    stream_->write(is_client_ ? "\x88\x80\0\0\0\0"sv : "\x88\0"sv);
    wire_.mute();
  }

  bool marks_frames() const override { return true; }
  void mark_notification(std::string_view receiver) override { stream_->mark_notification(receiver, 0); }
  std::size_t backlog() const override { return stream_->backlog(); }
  std::uint64_t bytes_taken() const override { return stream_->bytes_taken(); }
  Rc<MemoryHolder> memory() const override { return partial_message_.holder(); }
  void charge_output_to(const Rc<MemoryHolder>& payer) override { stream_->charge_output_to(payer); }

  void set_paused(bool paused) override {
    if (ended_ || std::exchange(paused_, paused) == paused) return;
    paused ? stream_->pause() : resume();
  }

  void close(CloseCode code, std::string_view reason) override {
    if (ended_) return;
    // The frame is queued before this returns; the stream then waits for the other side to close.
    socket_.async_close({static_cast<websocket::close_code>(code), excerpt(reason, kCloseReasonSize)},
                        [](error_code) {});
    end();
    stream_->close(kClosePatience);
  }

  void abort() override {
    if (ended_) return;
    end();
    on_handshake_ = {};
    stream_->abort();
  }

 private:
  std::size_t on_data(std::string_view data) override {
    const Rc self(this);
    if (reply_) return read_reply(data);
    note_activity();
    const std::size_t taken = data.size() - pump(data).size();
    // The handler bounds what it sends itself, but cannot see the pongs.
    if (pong_backlog_ > kMaxPongBacklog) lose("the other side sends pings and does not read");
    return taken;
  }

  /// Beast reads the reply by laxer rules, so it gets none of it until the whole head has passed ours.
  std::size_t read_reply(std::string_view data) {
    std::string_view rest = data;
    const HttpParser::Progress progress = reply_->read(rest);
    if (progress == HttpParser::Progress::complete && reply_->head.status == 101) {
      pump(essentials_of(std::exchange(reply_, nullptr)->head));
    } else if (progress != HttpParser::Progress::partial) {
      lose(reply_->error().empty() ? "the server declined" : reply_->error());
    }
    return data.size() - rest.size();
  }

  void on_drain() override {
    const Rc self(this);
    // A ping may be stuck behind the backlog of a reader that is merely slow.
    note_activity();
    if (handler_) handler_->on_drain();
  }

  void on_input_end() override {
    const Rc self(this);
    input_ended_ = true;
    pump({});
  }

  void on_failure(std::string_view reason) override {
    const Rc self(this);
    pump({});
    lose(reason);
  }

  void finish_handshake(error_code error) {
    if (error) return lose(error.message());
    stream_->set_handler(nullptr);
    std::exchange(on_handshake_, {})("");
  }

  /// Lets Beast work through `input`, and returns what is left of it.
  std::string_view pump(std::string_view input) {
    while (!ended_) {
      if (handler_ && !paused_ && !reading_) read();
      if (!wire_.step(input)) break;
    }
    if (input_ended_ && !paused_) lose("the other side closed the connection");
    return input;
  }

  void pump_later() {
    reactor_.defer([self = Rc(this)] {
      if (!self->reactor_.contain([&] { self->pump({}); })) self->lose(kInternalFailure);
    });
  }

  void read() {
    reading_ = true;
    const std::span<char> buffer = reactor_.decode_buffer();
    socket_.async_read_some(boost::asio::mutable_buffer(buffer.data(), buffer.size()),
                            [this](error_code error, std::size_t count) { on_read(error, count); });
  }

  void on_read(error_code error, std::size_t count) {
    reading_ = false;
    if (error) return lose(describe(error));
    if (message_.kind == Frame::Kind::whole && message_.text.size() + count > message_size_)
      message_.start_skipping();
    message_.append({reactor_.decode_buffer().data(), count});
    partial_message_.set(socket_.is_message_done() ? 0 : message_.text.size());
    if (!socket_.is_message_done()) return handler_->on_partial_frame(message_.text);
    if (message_.kind == Frame::Kind::whole) return handler_->on_frame(std::exchange(message_.text, {}));
    const Frame skipped = std::exchange(message_, {});
    handler_->on_oversize(skipped.text, skipped.tail);
  }

  std::string describe(error_code error) const {
    if (error == websocket::error::message_too_big) {
      return concat("a message is past limits.message_size (", format_size(message_size_), ')');
    }
    if (error != websocket::error::closed) return error.message();
    const websocket::close_reason& close = socket_.reason();
    std::string text = "the other side closed the WebSocket";
    if (close.code != websocket::close_code::none) text += concat(" with code ", close.code);
    if (!close.reason.empty())
      text += concat(": ", std::string_view(close.reason.data(), close.reason.size()));
    return text;
  }

  void resume() {
    note_activity();
    // Beast may hold whole messages, which come before anything that the stream has to tell.
    pump_later();
    stream_->resume();
  }

  void note_activity() {
    awaiting_pong_ = false;
    pings_since_check_ = 0;
    if (handler_) silence_.set(ping_interval());
  }

  /// The other side is checked at each half of `idle_timeout`, and pinged this many times in between.
  Duration::rep pings_per_check() const {
    return idle_timeout_ / 2 / (kLongestPingInterval + Duration(1)) + 1;
  }
  Duration ping_interval() const { return idle_timeout_ / 2 / pings_per_check(); }

  /// Returns whether the other side has shown no sign of life since the last check.
  bool fails_check() {
    pings_since_check_ = 0;
    // The ping may be stuck behind a long download, and a side that is taking that is alive.
    const std::uint64_t taken = bytes_taken();
    const bool is_reading = taken > std::exchange(taken_at_ping_, taken) + kLeastProgress;
    // Some clients only listen, and have no code for pings. Taking their messages is all that they can show.
    const bool is_listening = std::exchange(sent_since_check_, false) && may_ignore_pings_ && backlog() == 0;
    return std::exchange(awaiting_pong_, true) && !is_reading && !is_listening &&
           !(handler_ && handler_->owes_answers());
  }

  void on_silence() {
    const Rc self(this);
    // A paused channel reads no pongs, so the other side must not be timed out for lack of one.
    if (!paused_ && ++pings_since_check_ >= pings_per_check() && fails_check()) {
      stream_->abort();
      return lose(
          concat("no answer to a ping within limits.idle_timeout (", format_duration(idle_timeout_), ')'));
    }
    // A ping to a side that has sent its last and left draws a reset, which would lose what is still unread.
    error_code ignored;
    if (!paused_ || handler_->owes_answers()) socket_.ping({}, ignored);
    silence_.set(ping_interval());
  }

  void lose(std::string_view reason) {
    if (ended_) return;
    Channel::Handler* handler = handler_;
    end();
    // An abort would drop the close frame that Beast may have queued to say why.
    stream_->close(kClosePatience);
    if (on_handshake_) std::exchange(on_handshake_, {})(reason);
    if (handler) handler->on_close(reason);
  }

  void end() {
    ended_ = true;
    handler_ = nullptr;
    silence_.clear();
    std::exchange(message_, {});
    partial_message_.set(0);
  }

  Reactor& reactor_;
  Rc<ByteStream> stream_;
  BeastWire wire_;
  websocket::stream<BeastWire&, false> socket_;
  Channel::Handler* handler_ = nullptr;
  Function<void(std::string_view)> on_handshake_;
  std::unique_ptr<ReplyReader> reply_;
  Frame message_;
  std::size_t message_size_;
  Charge partial_message_;
  Duration idle_timeout_;
  Deadline silence_;
  std::size_t pong_backlog_ = 0;  ///< At most this much of the backlog is pongs.
  std::uint64_t taken_at_ping_ = 0;
  Duration::rep pings_since_check_ = 0;
  bool awaiting_pong_ = false;
  bool is_client_ = false;
  bool may_ignore_pings_ = false;  ///< It is a client that has never sent a pong.
  bool sent_since_check_ = false;
  bool reading_ = false;
  bool paused_ = false;
  bool input_ended_ = false;
  bool ended_ = false;
};

class WebSocketDial final : public Operation {
 public:
  WebSocketDial(EventLoop& loop, Url url, ChannelOptions options, DialHandler handler)
      : loop_(loop),
        url_(std::move(url)),
        options_(std::move(options)),
        handler_(std::move(handler)),
        timeout_(loop.timers()) {
    connect();
  }
  ~WebSocketDial() override {
    if (channel_) channel_->abort();
  }

 private:
  void connect() {
    connecting_ =
        connect_stream(loop_.reactor(), url_, options_.limits, options_.tls, options_.descriptor_use,
                       [this](Connected connected, std::string_view error) {
                         if (!connected.stream) return std::exchange(handler_, {})(nullptr, error);
                         shake_hands(std::move(connected.stream));
                       });
  }

  void shake_hands(Rc<ByteStream> stream) {
    channel_ = make_rc<WebSocketChannel>(loop_, std::move(stream), options_);
    channel_->handshake(url_, options_.headers, [this](std::string_view error) { finish(error); });
    timeout_.start(options_.limits.request_timeout, [this] {
      channel_->abort();
      finish(concat("no answer within ", format_duration(options_.limits.request_timeout)));
    });
  }

  void finish(std::string_view error) {
    timeout_.stop();
    const Rc<WebSocketChannel> channel = std::move(channel_);
    if (const ReplyReader* refusal = channel->refusal()) return on_refusal(*refusal);
    error.empty() ? std::exchange(handler_, {})(channel, "") : fail(error);
  }

  void on_refusal(const ReplyReader& reply) {
    const std::optional<Redirect> redirect = redirect_of(reply.head, url_, hops_);
    if (redirect && redirect->url) return follow(*redirect->url);
    const std::string text = redirect ? redirect->description : readable_excerpt(reply.body);
    fail(concat("the server answered with HTTP status ", reply.head.status, text.empty() ? "" : ": ", text));
  }

  void follow(const Url& url) {
    if (!url.has_origin_of(url_)) {
      options_.headers.clear();
      options_.tls = without_identity(options_.tls);
    }
    url_ = url;
    ++hops_;
    connect();
  }

  void fail(std::string_view cause) {
    std::exchange(handler_, {})(nullptr,
                                concat("the WebSocket handshake with ", url_.display(), " failed: ", cause));
  }

  EventLoop& loop_;
  Url url_;
  ChannelOptions options_;
  DialHandler handler_;
  unsigned hops_ = 0;
  OperationHandle connecting_;
  Rc<WebSocketChannel> channel_;
  Timer timeout_;
};

}  // namespace

Rc<Channel> accept_websocket(HttpExchange& exchange, const ChannelOptions& options, Oversize oversize) {
  const Rc kept(&exchange);
  std::optional<HttpUpgrade> upgrade = exchange.upgrade();
  if (!upgrade) {
    exchange.respond({.status = 400,
                      .content_type = "text/plain",
                      .body = "a WebSocket handshake must not have a body\n"});
    return nullptr;
  }
  return accept_websocket(std::move(*upgrade), options, oversize);
}

Rc<Channel> accept_websocket(HttpUpgrade upgrade, const ChannelOptions& options, Oversize oversize) {
  auto channel = make_rc<WebSocketChannel>(upgrade.loop, std::move(upgrade.stream), options);
  return channel->accept(upgrade.request, oversize) ? channel : nullptr;
}

Rc<Channel> request_websocket(EventLoop& loop, Rc<ByteStream> stream, const Url& url,
                              const ChannelOptions& options, Function<void(std::string_view error)> on_done) {
  auto channel = make_rc<WebSocketChannel>(loop, std::move(stream), options);
  channel->handshake(url, options.headers, std::move(on_done));
  return channel;
}

OperationHandle dial_websocket(EventLoop& loop, const Url& url, const ChannelOptions& options,
                               DialHandler handler) {
  return std::make_unique<WebSocketDial>(loop, url, options, std::move(handler));
}

}  // namespace rpcgate::transport
