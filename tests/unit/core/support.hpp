#pragma once

#include <doctest/doctest.h>

#include <string>
#include <vector>

#include "core/promise.hpp"
#include "core/stream.hpp"

namespace rpcgate::testing {

/// A runtime whose time passes only when it is told to. Nothing may be left on its gauges at the end.
class World : Clock {
 public:
  ~World() override {
    CHECK(gauges.calls_pending.value() == 0);
    CHECK(gauges.streams_open.value() == 0);
    CHECK(gauges.references_held.value() == 0);
    CHECK(gauges.upstream_references_held.value() == 0);
  }

  void pass(Duration time) {
    now_ += time;
    timers.expire();
  }
  Rc<Promise> promise() { return make_promise(runtime); }

  Timers timers{*this};
  Gauges gauges;
  Runtime runtime{timers, gauges};

 private:
  TimePoint now() const override { return now_; }
  void wake_at(TimePoint /*when*/) override {}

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
