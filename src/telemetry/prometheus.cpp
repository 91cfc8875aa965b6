#include "telemetry/prometheus.hpp"

#include <numeric>

namespace rpcgate::telemetry {
namespace {

std::string label(std::string_view name, std::string_view value) {
  std::string text = concat(name, "=\"");
  for (const char letter : value) {
    if (letter == '\\' || letter == '"' || letter == '\n') text += '\\';
    text += letter == '\n' ? 'n' : letter;
  }
  return text + '"';
}

std::string seconds_text(std::int64_t microseconds) {
  constexpr std::int64_t kPerSecond = 1'000'000;
  std::string fraction = std::to_string(kPerSecond + microseconds % kPerSecond).substr(1);
  fraction.erase(fraction.find_last_not_of('0') + 1);
  return concat(microseconds / kPerSecond, fraction.empty() ? "" : ".", fraction);
}

/// Writes one family of samples.
class Family {
 public:
  Family(std::string& out, std::string_view name, std::string_view type, std::string_view help)
      : out_(out), name_(concat("rpcgate_", name)) {
    out_ += concat("# HELP ", name_, ' ', help, "\n# TYPE ", name_, ' ', type, '\n');
  }

  void add(const auto& value) { out_ += concat(name_, ' ', value, '\n'); }
  void add(std::string_view labels, const auto& value, std::string_view suffix = {}) {
    out_ += concat(name_, suffix, '{', labels, "} ", value, '\n');
  }

 private:
  std::string& out_;
  std::string name_;
};

void write_routes(std::string& out, const Totals& totals) {
  Family calls(out, "calls_total", "counter", "Calls that have ended, by route. Empty for no route.");
  for (const auto& [match, route] : totals.routes)
    calls.add(label("route", match), std::reduce(route.buckets.begin(), route.buckets.end()));

  Family faults(out, "faults_total", "counter", "Calls that failed, by route and kind of fault.");
  for (const auto& [match, route] : totals.routes) {
    for (std::size_t i = 0; i < route.faults.size(); ++i) {
      const Code code = RouteStats::kCodes[i];
      if (route.faults[i] == 0 && code != Code::foreign) continue;
      const std::string_view name = code == Code::foreign ? "ApplicationError" : name_of(code);
      faults.add(concat(label("route", match), ',', label("fault", name)), route.faults[i]);
    }
  }

  Family latency(out, "call_duration_seconds", "histogram", "Time from a call's routing to its outcome.");
  for (const auto& [match, route] : totals.routes) {
    const std::string labels = label("route", match);
    std::int64_t so_far = 0;
    for (std::size_t i = 0; i < route.buckets.size(); ++i) {
      so_far += route.buckets[i];
      const std::string bound =
          i < RouteStats::kBounds.size() ? seconds_text(RouteStats::kBounds[i]) : "+Inf";
      latency.add(concat(labels, ',', label("le", bound)), so_far, "_bucket");
    }
    latency.add(labels, seconds_text(route.microseconds), "_sum");
    latency.add(labels, so_far, "_count");
  }
}

void write_upstreams(std::string& out, const Totals& totals) {
  const auto write = [&](std::string_view name, std::string_view type, std::string_view help,
                         std::int64_t Totals::Upstream::*field) {
    Family family(out, name, type, help);
    for (const auto& [upstream, sums] : totals.upstreams)
      family.add(label("upstream", upstream), sums.*field);
  };
  write("upstream_instances", "gauge", "Children or connections of an upstream.",
        &Totals::Upstream::instances);
  write("upstream_instances_up", "gauge", "Instances that can take calls.", &Totals::Upstream::instances_up);
  write("upstream_restarts_total", "counter", "Children restarted and connections lost.",
        &Totals::Upstream::restarts);
  write("upstream_deploys_total", "counter", "Deploys that replaced an upstream's instances.",
        &Totals::Upstream::deploys);
  write("upstream_deploy_failures_total", "counter", "Deploys whose new instances were not ready in time.",
        &Totals::Upstream::deploy_failures);
  write("upstream_calls_running", "gauge", "Calls sent to an upstream and not yet answered.",
        &Totals::Upstream::calls_running);
}

}  // namespace

std::string prometheus_text(const Metrics& metrics, const Log& log) {
  const Totals totals = metrics.totals();
  std::string out;
  const auto gauge = [&](std::string_view name, std::string_view help, auto value) {
    Family(out, name, "gauge", help).add(value);
  };
  gauge("calls_pending", "Calls that have not been answered.", totals.calls_pending);
  gauge("streams_open", "Streams that have not ended.", totals.streams_open);
  gauge("references_held", "References and callbacks on callers' connections.", totals.references_held);
  gauge("upstream_references_held", "References and callbacks on upstreams' connections.",
        totals.upstream_references_held);
  gauge("connections", "Callers' open connections, as limits.connections counts them.", totals.connections);
  gauge("children", "Child processes, as limits.children counts them.", totals.children);
  gauge("memory_held_bytes", "What callers make the gateway hold, as limits.memory counts it.",
        totals.memory_held);
  gauge("memory_limit_bytes", "The value of limits.memory.", totals.memory_limit);
  Family(out, "memory_evictions_total", "counter", "Callers refused or dropped at limits.memory.")
      .add(totals.memory_evictions);

  Family refused(out, "requests_refused_total", "counter", "HTTP requests turned away before routing.");
  refused.add(label("fault", name_of(Code::unauthorized)), totals.unauthorized);
  refused.add(label("fault", name_of(Code::forbidden)), totals.forbidden);
  Family(out, "notifications_dropped_total", "counter",
         "Notifications and callbacks that were not delivered.")
      .add(totals.notifications_dropped);
  Family(out, "jwks_fetches_total", "counter", "Requests to a jwks_url.").add(totals.jwks_fetches);
  Family(out, "jwks_failures_total", "counter", "Requests to a jwks_url that brought no usable key.")
      .add(totals.jwks_failures);
  Family(out, "log_lines_dropped_total", "counter", "Log lines lost because stderr was not read.")
      .add(log.dropped());

  write_routes(out, totals);
  write_upstreams(out, totals);
  return out;
}

}  // namespace rpcgate::telemetry
