// Random calls, graphs, releases and disconnects through client - gateway - worker, all in memory.

#include <memory>
#include <random>

#include "dialect/support.hpp"

namespace rpcgate::testing {
namespace {

/// The worker's API, and every object that it or the client hands out.
class Service final : public Target {
 public:
  Service(Runtime& runtime, int& alive) : runtime_(runtime), alive_(alive) { ++alive_; }
  ~Service() override { --alive_; }

 private:
  void start(Call call, const Rc<Promise>& result) override {
    const std::string method = join_path(call.path);
    const Value argument = call.params.at(0);
    if (method == "open") return result->resolve(Value(make_rc<Service>(runtime_, alive_)));
    if (method == "count") return result->resolve(Value(make_rc<Stream>(runtime_, json("[1,2,3]").items())));
    if (method == "echo") return result->resolve(argument);
    if (method == "apply" && argument.target()) return argument.target()->invoke({.path = {"open"}}, result);
    result->fail(type_error("no such method"));
  }

  Runtime& runtime_;
  int& alive_;
};

struct Forwarder final : Target {
  void start(Call call, const Rc<Promise>& result) override { to->peer->call(std::move(call), result); }

  End* to = nullptr;
};

class Simulation : World {
 public:
  Simulation(unsigned seed, std::string_view front, std::string_view back)
      : random_(seed),
        client_(*this, front, Role::upstream, broken_target(type_error("no API"))),
        front_(*this, front, Role::caller, forwarder_),
        back_(*this, back, Role::upstream, broken_target(type_error("no API"))),
        worker_(*this, back, Role::caller, make_rc<Service>(runtime, objects_)) {
    forwarder_->to = &back_;
  }

  void run(bool with_disconnects) {
    for (int step = 0; step < 200; ++step) {
      const std::size_t choice = below(100);
      if (choice < 30) {
        make_call();
      } else if (choice < 40 && !results_.empty()) {
        results_.erase(results_.begin() + static_cast<std::ptrdiff_t>(below(results_.size())));
      } else if (choice < 43 && !results_.empty()) {
        Rc(results_[below(results_.size())])->fail(type_error("timed out"));
      } else if (choice == 43 && with_disconnects) {
        below(2) == 0 ? (client_.close(), front_.close()) : (back_.close(), worker_.close());
      } else if (choice >= 90) {
        end_turn();
      } else {
        deliver(below(4));
      }
    }
    settle();
    CHECK(ended_ == started_);
    results_.clear();
    settle();
    for (const End* end : {&client_, &front_, &back_, &worker_}) {
      CHECK(end->peer->references() == 0);
      CHECK((end->peer->idle() && !end->peer->awaits_replies()));
      CHECK((with_disconnects || !end->peer->closed()));
    }
    CHECK(objects_ == 1);
  }

 private:
  std::size_t below(std::size_t bound) { return random_() % bound; }

  Value some_argument() {
    const std::size_t choice = below(4);
    if (choice == 0) return Value(make_rc<Service>(runtime, objects_));
    if (choice == 1) return Value::array({Value(make_rc<Service>(runtime, objects_)), json("[[1]]")});
    if (choice == 2 || results_.empty()) return json("1");
    const Rc<Promise> earlier = results_[below(results_.size())];
    return earlier->settled() && !earlier->outcome().value.has(kStreams) ? earlier->outcome().value
                                                                         : json("2");
  }

  void make_call() {
    constexpr std::array kMethods{"open", "open", "count", "echo", "apply", "missing"};
    Call call{.path = {kMethods[below(kMethods.size())]}, .params = Value::array({some_argument()})};
    const Rc<Promise> result = promise();
    ++started_;
    result->then([this](const Outcome& outcome) {
      ++ended_;
      if (const Rc<Stream> stream = outcome.value.stream())
        readers_.push_back(make_rc<RecordingSink>(stream));
    });
    const bool on_result = !results_.empty() && below(2) == 0;
    on_result ? results_[below(results_.size())]->invoke(std::move(call), result)
              : client_.peer->call(std::move(call), result);
    results_.push_back(result);
  }

  bool deliver(std::size_t direction) {
    const std::array<std::pair<End*, End*>, 4> directions{
        {{&client_, &front_}, {&front_, &client_}, {&back_, &worker_}, {&worker_, &back_}}};
    const auto [from, to] = directions[direction];
    if (from->frames.empty()) return false;
    to->receive(from->sent());
    return true;
  }

  /// Delivers all that is on its way, and reads each stream to its end.
  void settle() {
    for (bool moved = true; moved;) {
      for (const Rc<RecordingSink>& reader : std::vector(readers_)) {
        if (reader->credit == 0) reader->allow(10);
      }
      end_turn();
      moved = deliver(0) || deliver(1) || deliver(2) || deliver(3);
    }
    for (const Rc<RecordingSink>& reader : std::exchange(readers_, {})) {
      CHECK(reader->ends == 1);
      CHECK((reader->fault || reader->items.size() == 3));
    }
  }

  std::mt19937 random_;
  int objects_ = 0;
  int started_ = 0;
  int ended_ = 0;
  Rc<Forwarder> forwarder_ = make_rc<Forwarder>();
  End client_;
  End front_;
  End back_;
  End worker_;
  std::vector<Rc<Promise>> results_;
  std::vector<Rc<RecordingSink>> readers_;
};

TEST_CASE("random graphs, releases and disconnects end with empty tables") {
  for (const std::string front : {"capnweb", "kkrpc"}) {
    for (const std::string back : {"capnweb", "kkrpc"}) {
      for (unsigned seed = 1; seed <= 40; ++seed) {
        INFO(front, " to ", back, ", seed ", seed);
        Simulation(seed, front, back).run(seed % 2 == 0);
      }
    }
  }
}

}  // namespace
}  // namespace rpcgate::testing
