#include "transport/websocket/websocket.hpp"
#include "transport/dial.hpp"
#include "transport/http/server.hpp"
#include "transport/support.hpp"

namespace rpcgate::transport::test {
namespace {

using namespace std::string_literals;

// The key and its answer are those of RFC 6455, section 1.3.
constexpr std::string_view kUpgrade =
    "GET / HTTP/1.1\r\nHost: h\r\nConnection: keep-alive, Upgrade\r\nUpgrade: WebSocket\r\n"
    "Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\nSec-WebSocket-Version: 13\r\n"
    "Sec-WebSocket-Protocol: one, two\r\n\r\n";

/// A client's short frame, with a mask of zeros.
std::string frame(char first_byte, std::string_view payload) {
  return concat(first_byte, static_cast<char>(0x80U | payload.size()), "\0\0\0\0"s, payload);
}

struct WebSocketFixture : LoopFixture {
  void serve(const Rc<HttpExchange>& exchange) {
    if (exchange->head().path() != "/" || !exchange->head().wants_websocket())
      return exchange->respond({.status = 404});
    served = accept_websocket(*exchange, options);
    if (served) served->start(at_server);
  }

  void connect(const Url& url) {
    const OperationHandle operation =
        dial(loop, url, options, [this](Rc<Channel> channel, std::string_view error) {
          dialed = std::move(channel);
          dial_error = error;
          if (dialed) dialed->start(at_client);
        });
    run_until([&] { return dial_error.has_value(); });
  }
  void connect() { connect(loopback(port->url().port, Scheme::ws)); }

  RawSocket upgrade(std::string_view early_frames = "") {
    RawSocket client(*this, port->url().port);
    client.send(concat(kUpgrade, early_frames));
    const std::string head = client.read_through("\r\n\r\n");
    CHECK(contains(head, "s3pPLMBiTxaQ9kYGzzhZRbK+xOo=\r\n"));
    CHECK(contains(head, "Sec-WebSocket-Protocol: one\r\n"));
    return client;
  }

  ChannelOptions options;
  Recorder at_server;
  Recorder at_client;
  Rc<Channel> served;
  Rc<Channel> dialed;
  std::optional<std::string> dial_error;
  std::shared_ptr<Port> port = std::make_shared<Port>(loopback());
  HttpServer server{loop, {port}, [this](const Rc<HttpExchange>& exchange) { serve(exchange); }};
};

TEST_CASE_FIXTURE(WebSocketFixture, "messages of all sizes keep their order, and a close follows them") {
  std::vector<std::string> messages{"", "ñ語🚀", std::string(10 * kMiB, 'x')};
  for (std::size_t size = 1; size < 70'000; size += 1 + size / 8) messages.emplace_back(size, 'y');
  at_server.after_frame = [&] {
    served->send(at_server.frames.back());
    if (at_server.frames.size() == messages.size()) served->close(CloseCode::policy, "enough");
  };
  connect();
  for (const std::string& message : messages) dialed->send(message);
  run_until([&] { return at_client.reason.has_value(); });
  CHECK((at_client.frames == messages));
  CHECK(at_client.drains == 1);
  CHECK(*at_client.reason == "the other side closed the WebSocket with code 1008: enough");
  CHECK(!at_server.reason);
}

TEST_CASE_FIXTURE(WebSocketFixture, "binary and fragmented messages are taken, and text goes back") {
  at_server.after_frame = [&] { served->send(at_server.frames.back()); };
  RawSocket client = upgrade(frame('\x02', "fir") + frame('\x89', "p") + frame('\x80', "st"));
  CHECK(client.read_through("first") == "\x8A\x01p\x81\x05"s + "first");
}

TEST_CASE_FIXTURE(WebSocketFixture, "close code 1009 reaches a client that is still sending") {
  options.limits.message_size = 1000;
  RawSocket client = upgrade();
  client.send("\x81\xFF\0\0\0\0\0\x80\0\0\0\0\0\0"s + std::string(8 * kMiB, 'x'));
  CHECK(client.read_to_end() == "\x88\x02\x03\xF1");
  CHECK(contains(at_server.reason.value(), "message_size"));
}

TEST_CASE_FIXTURE(WebSocketFixture, "a pause holds back frames and the end that follows them") {
  at_server.after_frame = [&] { served->set_paused(true); };
  upgrade(frame('\x81', "a") + frame('\x81', "b") + frame('\x81', "c")).close();
  for (std::size_t count = 1; count <= 3; ++count) {
    run_for(10ms);
    CHECK(at_server.frames.size() == count);
    CHECK(!at_server.reason);
    served->set_paused(false);
  }
  run_until([&] { return at_server.reason.has_value(); });
}

TEST_CASE_FIXTURE(WebSocketFixture, "a paused channel waits for no pong, and notices a reset") {
  options.limits.idle_timeout = 20ms;
  at_server.after_frame = [&] { served->set_paused(true); };
  RawSocket client = upgrade(frame('\x81', "a"));
  run_for(100ms);
  CHECK(!at_server.reason);
  client.reset();
  run_until([&] { return at_server.reason.has_value(); });
}

TEST_CASE_FIXTURE(WebSocketFixture, "silence is fine for as long as pings are answered") {
  options.limits.idle_timeout = 600ms;
  RawSocket client = upgrade();
  for (int count = 0; count < 3; ++count) {
    client.read_through("\x89\0"s);
    client.send(frame('\x8A', ""));
  }
  CHECK(!at_server.reason);
  CHECK(client.read_to_end() == "\x89\0"s);
  CHECK(contains(at_server.reason.value(), "ping"));
}

TEST_CASE_FIXTURE(WebSocketFixture, "a client that never answers pings stays while it takes messages") {
  options.limits.idle_timeout = 600ms;
  RawSocket client = upgrade();
  for (int count = 0; count < 4; ++count) {
    served->send("tick");
    client.read_through("\x89\0"s);
  }
  CHECK(!at_server.reason);
  client.read_to_end();
  CHECK(contains(at_server.reason.value(), "ping"));
}

TEST_CASE_FIXTURE(WebSocketFixture, "a handler may drop its channel") {
  at_server.after_frame = [&] {
    served->abort();
    served = nullptr;
  };
  connect();
  dialed->send("a");
  dialed->send("b");
  run_until([&] { return at_client.reason.has_value(); });
  CHECK(at_server.frames.size() == 1);
}

TEST_CASE_FIXTURE(WebSocketFixture, "a malformed handshake is answered") {
  RawSocket client(*this, port->url().port);
  client.send("GET / HTTP/1.1\r\nHost: h\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n");
  CHECK(contains(client.read_to_end(), "Sec-WebSocket-Key"));
  CHECK(!served);
}

TEST_CASE_FIXTURE(WebSocketFixture, "a failed dial names its cause") {
  SUBCASE("refusal") {
    connect({Scheme::ws, "127.0.0.1", port->url().port, "/other"});
    CHECK(contains(*dial_error, "HTTP status 404"));
  }
  SUBCASE("silence") {
    const RawListener silent(*this);
    options.limits.request_timeout = 50ms;
    connect(loopback(silent.port(), Scheme::ws));
    CHECK(contains(*dial_error, "no answer within 50ms"));
  }
  CHECK(!dialed);
}

}  // namespace
}  // namespace rpcgate::transport::test
