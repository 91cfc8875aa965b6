#include <deque>
#include <fstream>

#include "transport/channel_server.hpp"
#include "transport/dial.hpp"
#include "transport/support.hpp"

namespace rpcgate::transport::test {
namespace {

using Frames = std::vector<std::string>;

Url socket_file() {
  return {.scheme = Scheme::unix_socket,
          .target = std::filesystem::temp_directory_path() / concat("rpcgate-unit-", getpid(), ".sock")};
}

struct SocketFixture : LoopFixture, ChannelServer::Handler {
  struct End : Recorder {
    void on_silence() override {
      ++silences;
      if (unused) channel->abort();
    }

    Rc<Channel> channel;
    std::string refusal;
    int silences = 0;
    bool unused = false;
  };

  virtual ~SocketFixture() = default;

  void listen(const Url& url) {
    port = std::make_shared<Port>(url);
    server = serve_channels(loop, {{port, {}, options.limits, &connections}, options}, *this);
  }

  void on_channel(Rc<Channel> channel, const std::string&, std::string_view refusal) override {
    End& end = served.emplace_back();
    end.channel = std::move(channel);
    end.refusal = refusal;
    end.channel->start(end);
  }
  void on_finished() override { FAIL("only stdio finishes"); }

  End& connect(const Url& url) {
    End& end = dialed.emplace_back();
    const OperationHandle operation =
        dial(loop, url, options, [&](Rc<Channel> channel, std::string_view error) {
          end.channel = std::move(channel);
          end.refusal = error;
          if (end.channel) end.channel->start(end);
        });
    run_until([&] { return end.channel || !end.refusal.empty(); });
    return end;
  }

  /// Both ends of a new connection, on which "hello" has passed.
  std::pair<End&, End&> greet() {
    const std::size_t before = served.size();
    End& client = connect(port->url());
    client.channel->send("hello");
    run_until([&] { return served.size() > before && !served.back().frames.empty(); });
    return {client, served.back()};
  }

  ChannelOptions options;
  std::shared_ptr<Port> port;
  std::deque<End> served;
  std::deque<End> dialed;
  std::unique_ptr<ChannelServer> server;
};

TEST_CASE_FIXTURE(SocketFixture, "a half-close follows what was queued, and the other way stays open") {
  SUBCASE("TCP") { listen(loopback(0, Scheme::tcp)); }
  SUBCASE("Unix") { listen(socket_file()); }
  const auto ends = greet();
  const std::string large(5 * kMiB, 'x');
  ends.first.channel->send(large);
  ends.first.channel->end_output();
  run_until([&] { return ends.second.input_ended; });
  CHECK(ends.second.frames == Frames{"hello", large});
  ends.second.channel->send("answer");
  run_until([&] { return !ends.first.frames.empty(); });
  CHECK(!ends.first.reason);
  CHECK(!ends.second.reason);
}

TEST_CASE_FIXTURE(SocketFixture, "a failure on TCP delivers the backlog, and then is no clean end") {
  listen(loopback(0, Scheme::tcp));
  const auto ends = greet();
  const std::string large(5 * kMiB, 'x');
  ends.second.channel->send(large);
  ends.second.channel->close(CloseCode::failure, "");
  run_until([&] { return ends.first.reason.has_value(); });
  CHECK(ends.first.frames == Frames{large});
  CHECK(!ends.first.input_ended);
}

TEST_CASE_FIXTURE(SocketFixture, "a failure on a Unix socket ends inside a frame") {
  options.framing = FramingKind::length_prefix;
  listen(socket_file());
  const auto ends = greet();
  ends.second.channel->close(CloseCode::failure, "");
  run_until([&] { return ends.first.reason.has_value(); });
  CHECK(contains(*ends.first.reason, "middle of a frame"));
  CHECK(!ends.first.input_ended);
}

TEST_CASE_FIXTURE(SocketFixture, "a Unix caller that leaves is noticed without a write") {
  listen(socket_file());
  const auto ends = greet();
  ends.first.channel->abort();
  run_until([&] { return ends.second.reason.has_value(); });
  CHECK(ends.second.input_ended);
}

TEST_CASE("a socket file is replaced only if it is a stale socket, and is removed only if it is ours") {
  const Url url = socket_file();
  std::ofstream(url.target) << "precious";
  CHECK_THROWS_WITH(Port{url}, doctest::Contains("not a socket"));
  std::filesystem::remove(url.target);

  const Address address = resolve_file(url.target).addresses.at(0);
  REQUIRE(bind(open_socket(AF_UNIX, SOCK_STREAM).get(), address.data(), address.size) == 0);
  std::optional<Port> first(url);
  CHECK_THROWS_WITH(Port{url}, doctest::Contains("in use"));

  std::filesystem::remove(url.target);
  std::optional<Port> second(url);
  first.reset();
  CHECK(std::filesystem::exists(url.target));
  second.reset();
  CHECK(!std::filesystem::exists(url.target));
  CHECK_THROWS_WITH(Port({.scheme = Scheme::unix_socket, .target = std::string(200, 'x')}),
                    doctest::Contains("107 bytes"));
}

TEST_CASE_FIXTURE(SocketFixture, "silence is reported, and a frame that stalls ends the connection") {
  options.limits.idle_timeout = 20ms;
  options.limits.request_timeout = 50ms;
  listen(loopback(0, Scheme::tcp));
  RawSocket client(*this, port->url().port);
  run_until([&] { return !served.empty() && served[0].silences >= 2; });
  CHECK(!served[0].reason);
  client.send("{\"unfinished\":");
  run_until([&] { return served[0].reason.has_value(); });
  CHECK(contains(*served[0].reason, "limits.request_timeout"));
  CHECK(served[0].frames.empty());
}

TEST_CASE_FIXTURE(SocketFixture, "a connection counts until it is closed") {
  options.limits.connections = 1;
  listen(loopback(0, Scheme::tcp));
  CHECK(greet().second.refusal.empty());
  CHECK(contains(greet().second.refusal, "limits.connections (1)"));
  served[0].channel->abort();
  CHECK(greet().second.refusal.empty());
}

TEST_CASE_FIXTURE(SocketFixture, "each UDP sender is a connection, until it has been silent too long") {
  listen(loopback(0, Scheme::udp));
  const auto first = greet();
  const std::string largest(first.second.channel->max_frame(), 'x');
  options.limits.idle_timeout = 20ms;
  server->reconfigure({{port, {}, options.limits, &connections}, options});
  const auto second = greet();
  first.second.channel->send(largest);
  run_until([&] { return !first.first.frames.empty() && second.second.reason; });
  CHECK(first.first.frames == Frames{largest});
  CHECK(second.first.frames.empty());
  CHECK(contains(*second.second.reason, "limits.idle_timeout"));
  CHECK(connections.used() == 1);
}

TEST_CASE_FIXTURE(SocketFixture, "at the bound, a UDP sender with nothing open makes room") {
  options.limits.connections = 4;
  listen(loopback(0, Scheme::udp));
  greet();
  greet().second.unused = true;
  CHECK(greet().second.refusal.empty());
  CHECK(connections.used() == 2);
  CHECK(contains(greet().second.refusal, "limits.connections (4)"));
}

TEST_CASE_FIXTURE(SocketFixture, "a UDP server that is not there is reported") {
  listen(loopback(0, Scheme::udp));
  End& client = connect(port->url());
  server = nullptr;
  port = nullptr;
  client.channel->send("anyone?");
  run_until([&] { return client.reason.has_value(); });
  CHECK(client.reason == "Connection refused");
}

TEST_CASE_FIXTURE(SocketFixture, "what cannot be dialled says why") {
  CHECK(connect(socket_file()).refusal ==
        concat("cannot connect to ", socket_file().target, ": No such file or directory"));
  CHECK(connect({Scheme::stdio}).refusal == "stdio: can only be listened on");
}

}  // namespace
}  // namespace rpcgate::transport::test
