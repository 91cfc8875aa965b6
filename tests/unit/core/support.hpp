#pragma once

#include <doctest/doctest.h>

#include <string>
#include <vector>

#include "core/promise.hpp"
#include "core/stream.hpp"

namespace rpcgate::testing {

/// A runtime whose time passes, and whose turns end, only when it is told so. Nothing may be left on its
/// gauges at the end.
class World : Clock, Scheduler {
 public:
  ~World() override {
    end_turn();
    CHECK(gauges.calls_pending.value() == 0);
    CHECK(gauges.streams_open.value() == 0);
    CHECK(gauges.references_held.value() == 0);
    CHECK(gauges.upstream_references_held.value() == 0);
  }

  void pass(Duration time) {
    end_turn();
    now_ += time;
    timers.expire();
    end_turn();
  }
  void end_turn() {
    while (!at_turn_end_.empty()) at_turn_end_.pop()();
  }
  Rc<Promise> promise() { return make_promise(runtime); }

  Timers timers{*this};
  Gauges gauges;
  Runtime runtime{timers, *this, gauges};

 private:
  TimePoint now() const override { return now_; }
  void wake_at(TimePoint /*when*/) override {}
  void at_turn_end(Task task) override { at_turn_end_.push(std::move(task)); }

  Queue<Task> at_turn_end_;
  TimePoint now_{std::chrono::hours(1)};
};

inline Value json(std::string text) { return Value::from_json(std::move(text)); }

/// A producer that the test drives.
struct ManualSource final : Source {
  void on_demand() override { ++demands; }
  void on_cancel(const FaultRef& /*reason*/) override { cancelled = true; }

  int demands = 0;
  bool cancelled = false;
};

/// A reader that takes as many items as it is allowed.
struct RecordingSink final : Sink {
  using Sink::Sink;

  void allow(std::size_t count) {
    credit += count;
    pump();
  }
  bool ready() const override { return credit > 0; }
  void on_item(Value item) override {
    --credit;
    items.emplace_back(item.json());
  }
  void on_end(FaultRef failure) override {
    ++ends;
    fault = std::move(failure);
  }

  std::size_t credit = 0;
  std::vector<std::string> items;
  int ends = 0;
  FaultRef fault;
};

/// A target that keeps each call for the test to answer.
struct RecordingTarget : Target {
  struct Received {
    Call call;
    Rc<Promise> result;
  };

  void start(Call call, const Rc<Promise>& result) override { calls.push_back({std::move(call), result}); }
  const Signature* signature_of(const Path& /*path*/) const override { return &signature; }

  /// Takes the oldest call.
  Received next() {
    REQUIRE(!calls.empty());
    Received first = std::move(calls.front());
    calls.erase(calls.begin());
    return first;
  }

  std::vector<Received> calls;
  Signature signature;
};

}  // namespace rpcgate::testing
