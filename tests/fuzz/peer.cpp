// A small gateway in memory: a caller's connection, an upstream's, and a worker at the far end of that.
//
// The input is a script. Its first line holds options, in any order:
//   a digit  the upstream's dialect, by its place in the table; else the caller's, which is the target's
//   o  the caller's link is one-shot    n  stray output is skipped    r  streams: runtime    f  no features
//   m  the worker is mute, so that only the script answers
// Each further line is one event:
//   >FRAME  from the caller     <FRAME  from the upstream     t  a minute passes
//   c  the caller's link becomes congested, or drains         e  the caller half-closes
//   x  the caller is lost       X  the upstream is lost

#include "dialect/peer.hpp"

#include <deque>
#include <string>

#include "codec/json.hpp"
#include "core/queue.hpp"
#include "dialect/kkrpc/options.hpp"
#include "dialect/xidl/options.hpp"
#include "fuzz/service.hpp"
#include "fuzz/targets.hpp"

namespace rpcgate::fuzz {
namespace {

using dialect::Dialect;
using dialect::Role;

constexpr Limits kSmallLimits{.message_size = 8 * kKiB,
                              .depth = 12,
                              .batch = 8,
                              .calls_per_connection = 8,
                              .references_per_connection = 24,
                              .send_buffer = 16 * kKiB};

FaultRef connection_lost() { return make_fault(Code::upstream_unavailable, "the connection was lost"); }

struct SteppedLoop final : Clock, Scheduler {
  TimePoint now() const override { return time; }
  void wake_at(TimePoint /*when*/) override {}
  void at_turn_end(Task task) override { tasks.push(std::move(task)); }
  void end_turn() {
    while (!tasks.empty()) tasks.pop()();
  }

  TimePoint time;
  Queue<Task> tasks;
};

/// One connection's peer, and the frames that it has sent.
class End final : public dialect::Link {  // NOLINT(*-virtual-class-destructor): final
 public:
  void open(Runtime& runtime, const Dialect& dialect, Role role, Rc<Target> root, std::string_view options) {
    const auto has = [&](char option) { return options.find(option) != std::string_view::npos; };
    peer = dialect.make_peer({.runtime = runtime,
                              .link = *this,
                              .dialect = dialect,
                              .root = std::move(root),
                              .role = role,
                              .options = dialect::Options()
                                             .set(dialect::kkrpc::kStreamsFeature, !has('f'))
                                             .set(dialect::kkrpc::kRefsFeature, !has('f'))
                                             .set(dialect::xidl::kRuntimeStreams, has('r')),
                              .one_shot = has('o'),
                              .skips_stray_output = has('n')});
  }

  void receive(std::string frame) const {
    const std::size_t depth = kSmallLimits.depth;
    const codec::Decoded decoded =
        codec::decode_json(std::move(frame), {depth * peer->setup().dialect.depth_factor, depth});
    decoded.fault ? peer->receive_unreadable(decoded.message, decoded.fault) : peer->receive(decoded.message);
  }

  /// False if there was nothing to pass.
  bool pass_to(const End& other) {
    if (sent.empty()) return false;
    std::string frame = std::move(sent.front());
    sent.pop_front();
    other.receive(std::move(frame));
    return true;
  }

  void toggle_congestion() {
    congested_ = !congested_;
    if (!congested_) peer->drained();
  }

  void send(const Value& message) override {
    require(!message.has(kLive), "a message holds nothing live");
    sent.push_back(codec::to_json(message));
    require(!codec::decode_json(sent.back(), {1000, 1000}).fault, "a message is JSON");
  }
  void disconnect(const FaultRef& cause) override { peer->close(cause); }
  bool congested() const override { return congested_; }

  Rc<dialect::Peer> peer;
  std::deque<std::string> sent;

 private:
  bool congested_ = false;
};

/// Stands for the router: every call goes to one peer, with params in that peer's style.
class Forwarder final : public Target {
 public:
  explicit Forwarder(const End& end) : end_(end) {}

  const Signature* signature_of(const Path& path) const override { return &signature_for(path); }

 private:
  void start(Call call, const Rc<Promise>& result) override {
    if (call.path.empty() || !end_.peer->can_take(call)) return result->fail(connection_lost());
    if (!call.stream) call.stream = signature_for(call.path).stream;
    const ParamStyle style = end_.peer->setup().dialect.param_style;
    if (style == ParamStyle::positional && call.params.is(Kind::object))
      call.params = Value::array({call.params});
    if (style == ParamStyle::named && call.op == Op::call && call.params.is(Kind::array)) {
      call.params = Value::object({{"on"_json, call.params.at(0)}});
    }
    result->set_timeout(std::chrono::seconds(30), connection_lost);
    end_.peer->call(std::move(call), result);
  }

  const End& end_;
};

class Bench {
 public:
  Bench(const Dialect& dialect, std::string options) : mute_(options.find('m') != std::string::npos) {
    runtime_.limits = kSmallLimits;
    const std::size_t digit = options.find_first_of("0123456789");
    const auto all = dialect::all_dialects();
    const Dialect& other =
        digit == std::string::npos ? dialect : all[(options[digit] - '0') % all.size()].get();
    caller_.open(runtime_, dialect, Role::caller, make_rc<Forwarder>(upstream_), options);
    std::erase(options, 'o');
    upstream_.open(runtime_, other, Role::upstream, make_rc<Forwarder>(caller_), options);
    worker_.open(runtime_, other, Role::caller, make_service(runtime_), options);
  }

  void play(std::string_view event) {
    switch (event.empty() ? ' ' : event[0]) {
      case '>': caller_.receive(std::string(event.substr(1))); break;
      case '<': upstream_.receive(std::string(event.substr(1))); break;
      case 't': loop_.time += std::chrono::minutes(1); break;
      case 'c': caller_.toggle_congestion(); break;
      case 'e': caller_.peer->end_input(connection_lost()); break;
      case 'x': caller_.peer->close(connection_lost()); break;
      case 'X': upstream_.peer->close(connection_lost()); break;
      default: return;
    }
    run_loop();
  }

  void finish() {
    caller_.peer->close(connection_lost());
    run_loop();
    for (End* end : {&upstream_, &worker_}) end->peer->close(connection_lost());
    run_loop();
    require(gauges_.calls_pending.value() == 0, "no call is left");
    require(gauges_.streams_open.value() == 0, "no stream is left");
    require(gauges_.references_held.value() == 0, "no caller's reference is left");
    require(gauges_.upstream_references_held.value() == 0, "no upstream's reference is left");
  }

 private:
  void run_loop() {
    constexpr int kMostTurns = 200;
    for (int turn = 0; turn < kMostTurns; ++turn) {
      loop_.time += std::chrono::milliseconds(1);
      timers_.expire();
      loop_.end_turn();
      if (mute_ || !(upstream_.pass_to(worker_) || worker_.pass_to(upstream_))) break;
    }
    loop_.end_turn();
  }

  SteppedLoop loop_;
  Timers timers_{loop_};
  Gauges gauges_;
  Runtime runtime_{timers_, loop_, gauges_};
  End caller_;
  End upstream_;
  End worker_;
  bool mute_;
};

}  // namespace

void fuzz_peer(const Dialect& dialect, std::string_view input) {
  Bench bench(dialect, std::string(take_line(input)));
  while (!input.empty()) bench.play(take_line(input));
  bench.finish();
}

}  // namespace rpcgate::fuzz
