#include <list>
#include <stdexcept>

#include "transport/channel_server.hpp"
#include "transport/child/child.hpp"
#include "transport/dial.hpp"
#include "transport/http/server.hpp"
#include "transport/support.hpp"
#include "transport/websocket/websocket.hpp"

namespace rpcgate::transport::test {
namespace {

/// Echoes every frame but "boom", on which it throws.
struct FragileEcho final : Recorder {
  explicit FragileEcho(Rc<Channel> served) : channel(std::move(served)) { channel->start(*this); }
  ~FragileEcho() override { channel->abort(); }

  void on_frame(std::string frame) override {
    if (frame == "boom") throw std::runtime_error("boom");
    channel->send(frame);
  }

  Rc<Channel> channel;
};

struct ContainingFixture : LoopFixture, ChannelServer::Handler {
  ContainingFixture() {
    loop.on_exception([this](std::string_view what) { reported.emplace_back(what); });
  }
  virtual ~ContainingFixture() = default;

  void on_channel(Rc<Channel> channel, const std::string&, std::string_view) override {
    served.emplace_back(std::move(channel));
  }
  void on_finished() override {}

  Rc<Channel> open(const Url& url) {
    Rc<Channel> opened;
    const OperationHandle dialing =
        dial(loop, url, {}, [&](Rc<Channel> channel, std::string_view) { opened = std::move(channel); });
    run_until([&] { return static_cast<bool>(opened); });
    return opened;
  }

  void check_one_of_two_fails(const Url& url) {
    const Rc<Channel> unlucky = open(url);
    unlucky->send("boom");
    run_until([&] { return !served.empty() && served.front().reason; });
    CHECK(contains(*served.front().reason, "internal error"));
    CHECK(reported == std::vector<std::string>{"boom"});

    Recorder heard;
    const Rc<Channel> other = open(url);
    other->start(heard);
    other->send("still here");
    run_until([&] { return !heard.frames.empty(); });
    CHECK(heard.frames.front() == "still here");
    other->abort();
    unlucky->abort();
  }

  std::vector<std::string> reported;
  std::list<FragileEcho> served;
};

TEST_CASE_FIXTURE(ContainingFixture, "an exception from a frame fails that connection alone") {
  Scheme scheme = Scheme::tcp;
  SUBCASE("TCP") {}
  SUBCASE("UDP") { scheme = Scheme::udp; }
  const auto port = std::make_shared<Port>(loopback(0, scheme));
  const auto server = serve_channels(loop, {.listen = {.port = port, .connections = &connections}}, *this);
  check_one_of_two_fails(port->url());
}

TEST_CASE_FIXTURE(ContainingFixture,
                  "an exception from a request or a WebSocket fails that connection alone") {
  const auto port = std::make_shared<Port>(loopback());
  bool abandoned = false;
  const HttpServer server(loop, {.port = port}, [&](const Rc<HttpExchange>& exchange) {
    if (exchange->head().wants_websocket()) return on_channel(accept_websocket(*exchange, {}), "", "");
    exchange->on_abandoned([&] { abandoned = true; });
    throw std::runtime_error("no page");
  });
  RawSocket client(*this, port->url().port);
  client.send("GET / HTTP/1.0\r\n\r\n");
  CHECK(client.read_to_end().empty());
  CHECK(abandoned);
  CHECK(std::exchange(reported, {}) == std::vector<std::string>{"no page"});
  check_one_of_two_fails(loopback(port->url().port, Scheme::ws));
}

TEST_CASE_FIXTURE(ContainingFixture, "an exception from a child's frame ends that child") {
  served.emplace_back(spawn(loop, {.argv = {"sh", "-c", "echo boom; exec sleep 60"}}, {}, {}).channel);
  run_until([&] { return served.front().reason.has_value(); });
  CHECK(contains(*served.front().reason, "internal error"));
  settle();
}

TEST_CASE_FIXTURE(ContainingFixture, "a task or timer that throws does not take the next one with it") {
  int ran = 0;
  const auto fail = [] { throw std::bad_alloc(); };
  const auto count = [&] { ++ran; };
  Timer first(loop.timers());
  Timer second(loop.timers());
  first.start(0ms, fail);
  second.start(0ms, count);
  loop.post(fail);
  loop.post(count);
  loop.at_turn_end(fail);
  loop.at_turn_end(count);
  run_until([&] { return ran == 3; });
  CHECK(reported.size() == 3);
}

}  // namespace
}  // namespace rpcgate::transport::test
