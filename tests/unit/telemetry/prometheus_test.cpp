#include "telemetry/prometheus.hpp"

#include <doctest/doctest.h>

namespace rpcgate::telemetry {
namespace {

class LossyLog final : public Log {
 public:
  bool enabled(LogLevel /*level*/) const override { return false; }
  void write(LogLevel /*level*/, std::string_view /*source*/, std::string_view /*message*/) override {}
  std::uint64_t dropped() const override { return 7; }
};

struct Scrape {
  /// Returns the rest of the line that starts with `series` and a space.
  std::string sample(std::string_view series) const {
    const std::string text = '\n' + prometheus_text(metrics, LossyLog());
    const std::size_t line = text.find(concat('\n', series, ' '));
    if (line == std::string::npos) return "absent";
    const std::size_t start = line + series.size() + 2;
    return text.substr(start, text.find('\n', start) - start);
  }

  Quota connections;
  Quota children;
  Metrics metrics{connections, children};
};

TEST_CASE_FIXTURE(Scrape, "the histogram is cumulative, and a bound belongs to its own bucket") {
  using namespace std::chrono_literals;
  RouteStats& route = metrics.add_loop().route("add");
  route.record({}, 250us);
  route.record({}, 250us + 1ns);
  route.record({}, 31s);
  CHECK(sample("# TYPE rpcgate_call_duration_seconds") == "histogram");
  CHECK(sample(R"(rpcgate_call_duration_seconds_bucket{route="add",le="0.00025"})") == "1");
  CHECK(sample(R"(rpcgate_call_duration_seconds_bucket{route="add",le="0.001"})") == "2");
  CHECK(sample(R"(rpcgate_call_duration_seconds_bucket{route="add",le="30"})") == "2");
  CHECK(sample(R"(rpcgate_call_duration_seconds_bucket{route="add",le="+Inf"})") == "3");
  CHECK(sample(R"(rpcgate_call_duration_seconds_sum{route="add"})") == "31.000501");
  CHECK(sample(R"(rpcgate_call_duration_seconds_count{route="add"})") == "3");
  CHECK(sample(R"(rpcgate_calls_total{route="add"})") == "3");
}

TEST_CASE_FIXTURE(Scrape, "faults are counted by code, and only ApplicationError is listed at zero") {
  metrics.add_loop().route("add").record(make_fault(Code::upstream_timeout, "late"), {});
  CHECK(sample(R"(rpcgate_faults_total{route="add",fault="UpstreamTimeout"})") == "1");
  CHECK(sample(R"(rpcgate_faults_total{route="add",fault="ApplicationError"})") == "0");
  CHECK(sample(R"(rpcgate_faults_total{route="add",fault="Overloaded"})") == "absent");
}

TEST_CASE_FIXTURE(Scrape, "the counts of all loops are added up") {
  for (const std::int64_t amount : {2, 3}) {
    LoopStats& loop = metrics.add_loop();
    loop.route("add").record({}, {});
    loop.upstream("math").restarts.add(amount);
    loop.gauges.calls_pending.add(10 * amount);
  }
  const Quota::Ticket connection = connections.take(1);
  CHECK(sample(R"(rpcgate_calls_total{route="add"})") == "2");
  CHECK(sample(R"(rpcgate_upstream_restarts_total{upstream="math"})") == "5");
  CHECK(sample("rpcgate_calls_pending") == "50");
  CHECK(sample("rpcgate_connections") == "1");
  CHECK(sample("rpcgate_children") == "0");
  CHECK(sample("rpcgate_log_lines_dropped_total") == "7");
}

TEST_CASE_FIXTURE(Scrape, "a label's backslashes, quotes and line breaks are escaped") {
  metrics.add_loop().route("a\\\"\nb").record({}, {});
  CHECK(sample(R"(rpcgate_calls_total{route="a\\\"\nb"})") == "1");
}

}  // namespace
}  // namespace rpcgate::telemetry
