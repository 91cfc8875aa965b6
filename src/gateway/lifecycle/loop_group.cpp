#include "gateway/lifecycle/loop_group.hpp"

#include <atomic>
#include <future>
#include <thread>

namespace rpcgate::gateway {

class LoopGroup::Loop {
 public:
  Loop(std::size_t index, SharedState& shared, Log& log, MemoryGovernor::Group& governors)
      : stats_(shared.metrics.add_loop()),
        runtime_(events.timers(), events, stats_.gauges),
        environment_{events, connector_, runtime_, log, shared, stats_, index},
        memory_(environment_, governors) {
    events.on_exception(
        [&log](std::string_view what) { log(LogLevel::error, "gateway", "internal error: ", what); });
  }
  Loop(const Loop&) = delete;
  Loop& operator=(const Loop&) = delete;
  ~Loop() { join(); }

  void start(const Plan& plan, Task on_input_end) {
    take_settings(plan);
    gateway_.emplace(environment_, plan, std::move(on_input_end));
  }

  /// The gateway is made on its thread, since children die with the thread that started them.
  void start_thread(const Plan& plan) {
    std::packaged_task<void()> starting([this, &plan] { start(plan, [] {}); });
    std::future<void> started = starting.get_future();
    thread_ = std::thread([this, starting = std::move(starting)]() mutable {
      starting();
      events.run();
      gateway_.reset();
    });
    started.get();
  }

  void reconfigure(const Plan& plan) {
    take_settings(plan);
    gateway_->reconfigure(plan);
  }

  void stop_thread() {
    if (thread_.joinable()) events.post([this] { events.stop(); });
    join();
  }

  void join() {
    if (thread_.joinable()) thread_.join();
  }

  Gateway& gateway() { return *gateway_; }

  transport::EventLoop events;

 private:
  void take_settings(const Plan& plan) {
    runtime_.limits = plan.config->limits;
    memory_.reconfigure();
    runtime_.debug = plan.config->debug;
    events.descriptors() = plan.descriptors;
  }

  telemetry::LoopStats& stats_;
  SystemConnector connector_{events};
  Runtime runtime_;
  Environment environment_;
  MemoryGovernor memory_;
  std::optional<Gateway> gateway_;
  std::thread thread_;
};

LoopGroup::LoopGroup(std::size_t count, SharedState& shared, Log& log) {
  for (std::size_t index = 0; index < count; ++index)
    loops_.push_back(std::make_unique<Loop>(index, shared, log, governors_));
}

LoopGroup::~LoopGroup() {
  for (const auto& loop : loops_) loop->stop_thread();
}

transport::EventLoop& LoopGroup::first() { return loops_.front()->events; }

void LoopGroup::start(const Plan& plan, Task on_input_end) {
  // The first loop accepts for all, and does not run until the others are there to take their share.
  loops_.front()->start(plan, std::move(on_input_end));
  for (std::size_t index = 1; index < loops_.size(); ++index) loops_[index]->start_thread(plan);
}

void LoopGroup::run() {
  first().run();
  for (const auto& loop : loops_) loop->join();
}

void LoopGroup::reconfigure(const Plan& plan, Task then) {
  const auto apply = [plan](Loop& loop) {
    loop.reconfigure(plan);
    return true;
  };
  visit_all(apply, [then = std::move(then)](bool) { then(); });
}

void LoopGroup::ask_all(Function<bool(Gateway&)> question, Function<void(bool)> then) {
  visit_all([question = std::move(question)](Loop& loop) { return question(loop.gateway()); },
            std::move(then));
}

void LoopGroup::visit_all(Function<bool(Loop&)> visit, Function<void(bool)> then) {
  struct Round {
    Function<bool(Loop&)> visit;
    Function<void(bool)> then;
    std::atomic<std::size_t> left;
    std::atomic<bool> any = false;
  };
  const auto round = std::make_shared<Round>();
  round->visit = std::move(visit);
  round->then = std::move(then);
  round->left = loops_.size();
  for (const auto& loop : loops_) {
    loop->events.post([round, &visited = *loop] {
      if (round->visit(visited)) round->any = true;
    });
    // This is a task of its own, so that the round ends even if a visit throws.
    loop->events.post([round, &home = first()] {
      if (--round->left == 0) home.post([round] { round->then(round->any); });
    });
  }
}

}  // namespace rpcgate::gateway
