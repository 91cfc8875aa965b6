#pragma once

#include <doctest/doctest.h>

#include <deque>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

#include "config/support.hpp"
#include "core/support.hpp"
#include "gateway/listener/callers.hpp"

/// The gateway's router, upstreams and connections, on channels in memory and a clock that the test steps.
namespace rpcgate::gateway::test {

using namespace std::chrono_literals;
using testing::json;

inline bool contains(std::string_view text, std::string_view part) { return text.find(part) != text.npos; }

/// The test plays the other end.
class MemoryChannel final : public transport::Channel {
 public:
  void deliver(std::string frame) { handler().on_frame(std::move(frame)); }
  void end_input() { handler().on_input_end(); }
  void hang_up(std::string_view reason) {
    Handler& last = handler();
    closed = true;
    last.on_close(reason);
  }

  /// Takes the oldest frame that the gateway has sent.
  Value take() {
    REQUIRE(!sent.empty());
    Value frame = json(std::move(sent.front()));
    sent.pop_front();
    return frame;
  }

  std::deque<std::string> sent;
  /// What backlog() reports.
  std::size_t unread = 0;
  /// What bytes_taken() reports.
  std::uint64_t taken = 0;
  bool paused = false;
  bool closed = false;
  /// Unset if it was aborted.
  std::optional<transport::CloseCode> close_code;

 private:
  Handler& handler() {
    REQUIRE(!closed);
    return *handler_;
  }

  void start(Handler& handler) override { handler_ = &handler; }
  void send(std::string_view frame) override { sent.emplace_back(frame); }
  std::size_t backlog() const override { return unread; }
  std::uint64_t bytes_taken() const override { return taken; }
  void set_paused(bool pause) override { paused = pause; }
  void close(transport::CloseCode code, std::string_view /*reason*/) override {
    closed = true;
    close_code = code;
  }
  void abort() override { closed = true; }

  Handler* handler_ = nullptr;
};

class MemoryConnector final : public Connector {
 public:
  explicit MemoryConnector(Timers& timers) : timers_(timers) {}

  /// Every child and connection so far, oldest first.
  std::vector<Rc<MemoryChannel>> opened;
  /// While this is set, every attempt fails with it.
  std::string failure;
  /// By index in `opened`; 0 for the others.
  std::map<std::size_t, std::size_t> resident_sizes;

 private:
  struct Dialing final : transport::Operation {
    explicit Dialing(Timers& timers) : timer(timers) {}
    Timer timer;
  };

  Rc<MemoryChannel> open() { return opened.emplace_back(make_rc<MemoryChannel>()); }

  transport::Child spawn(const transport::Command& /*command*/, const transport::ChannelOptions& /*options*/,
                         Function<void(std::string_view)> /*on_stderr*/) override {
    if (!failure.empty()) throw std::runtime_error(failure);
    return {open(), static_cast<int>(opened.size())};
  }

  std::size_t resident_size(int pid) const override {
    const auto size = resident_sizes.find(static_cast<std::size_t>(pid) - 1);
    return size == resident_sizes.end() ? 0 : size->second;
  }

  transport::OperationHandle dial(const transport::Url& /*url*/, const transport::ChannelOptions& /*options*/,
                                  transport::DialHandler handler) override {
    auto dialing = std::make_unique<Dialing>(timers_);
    dialing->timer.start(
        1ms, [this, handler = std::move(handler)] { handler(failure.empty() ? open() : nullptr, failure); });
    return dialing;
  }

  Timers& timers_;
};

struct RecordingLog final : Log {
  bool enabled(LogLevel /*level*/) const override { return true; }
  void write(LogLevel /*level*/, std::string_view source, std::string_view message) override {
    text += concat(source, ": ", message, '\n');
  }

  std::string text;
};

/// Callers and workers speak JSON-RPC unless a test says otherwise. Nothing may be left pending at the end.
class GatewayFixture {
 public:
  ~GatewayFixture() {
    if (router) router->stop("the test is over");
    callers.close_all("the test is over");
    end_turn();
  }

  /// Starts the gateway, or reloads it.
  void load(std::string_view yaml) {
    auto config = std::make_shared<const config::Config>(config::test::load(yaml));
    world.runtime.limits = config->limits;
    router ? router->reconfigure(std::move(config)) : router.emplace(environment, std::move(config)).start();
  }

  void end_turn() {
    world.end_turn();
    loop.post([this] { loop.stop(); });
    loop.run();
    world.end_turn();
  }

  /// Steps the clock a little at a time, so that a timer which another one starts also runs.
  void pass(Duration time) {
    for (constexpr Duration kStep{10}; time > Duration(); time -= kStep) world.pass(std::min(time, kStep));
    end_turn();
  }

  Rc<MemoryChannel> connect(CallerInfo info = {}, std::optional<Duration> expires_in = {}) {
    const config::Wire wire{.dialect = dialect::find_dialect("jsonrpc")};
    auto channel = make_rc<MemoryChannel>();
    callers.add(channel, {.name = "caller",
                          .wire = wire,
                          .session = make_rc<Session>(*router, *wire.dialect, std::move(info)),
                          .expires_in = expires_in});
    return channel;
  }

  MemoryChannel& worker(std::size_t index = 0) {
    REQUIRE(index < connector.opened.size());
    return *connector.opened[index];
  }

  void call(MemoryChannel& from, std::string_view method, std::string_view params = "{}") {
    from.deliver(concat(R"({"jsonrpc":"2.0","id":)", ++last_id_, R"(,"method":")", method, R"(","params":)",
                        params, '}'));
    end_turn();
  }

  /// Answers the oldest request on the channel, and returns that request.
  Value answer(MemoryChannel& channel, std::string_view result) {
    Value request = channel.take();
    channel.deliver(concat(R"({"jsonrpc":"2.0","id":)", request["id"].json(), R"(,"result":)", result, '}'));
    end_turn();
    return request;
  }

  static Code code_of(const Value& reply) {
    REQUIRE(reply["error"].defined());
    return static_cast<Code>(*reply["error"]["code"].as_integer());
  }

  testing::World world;
  RecordingLog log;
  SharedState shared;
  MemoryConnector connector{world.timers};
  transport::EventLoop loop;
  Environment environment{loop, connector, world.runtime, log, shared, shared.metrics.add_loop()};
  std::optional<Router> router;
  Callers callers{environment};

 private:
  int last_id_ = 0;
};

/// A config with one JSON-RPC child, `w`, that has these further keys.
inline std::string with_worker(std::string_view keys,
                               std::string_view routes = "[{match: '*', upstream: w}]") {
  return concat("upstreams: {w: {dialect: jsonrpc, command: [w], ", keys, "}}\nroutes: ", routes, '\n');
}

}  // namespace rpcgate::gateway::test
