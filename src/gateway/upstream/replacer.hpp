#pragma once

#include <list>
#include <vector>

#include "gateway/upstream/instance.hpp"

namespace rpcgate::gateway {

/// Checks the instances of one upstream, and replaces those that are set aside or past `max_memory`. A
/// successor starts beside the old instance and takes its place once it is ready. The old one then drains.
class Replacer {
 public:
  /// `on_change` is called when `instances` has changed, or a successor has been given up.
  Replacer(Environment& environment, const config::Upstream& config, telemetry::UpstreamStats& stats,
           std::vector<Rc<Instance>>& instances, Function<Rc<Instance>(const Instance& old)> make_successor,
           Task on_change);

  void start();
  /// Replaces nothing more. Instances that are draining go on.
  void wind_down();
  void stop(std::string_view reason);

  /// Whether a new child is starting well, so that a call had better wait than go to one that is set aside.
  bool worth_waiting_for() const;
  bool draining() const { return !leaving_.empty(); }

 private:
  /// Belongs to the instance at the same index.
  struct Place {
    Rc<Instance> successor;
    Quota::Ticket ticket;
    std::string cause;
    /// When the successor must be ready; without one, the earliest start of the next.
    std::optional<TimePoint> due;
  };
  struct Leaving {
    Rc<Instance> instance;
    Quota::Ticket ticket;
    std::string reason;
    TimePoint deadline;
  };

  void tick();
  void check(Instance& instance, Place& place);
  void follow_successor(Rc<Instance>& instance, Place& place);
  void give_up(Place& place, std::optional<TimePoint> next_try);
  void stop_drained();
  /// Empty unless the instance is past `max_memory`.
  std::string excess_of(const Instance& instance) const;
  TimePoint now() const { return environment_.runtime.timers.now(); }

  Environment& environment_;
  const config::Upstream& config_;
  telemetry::UpstreamStats& stats_;
  std::vector<Rc<Instance>>& instances_;
  Function<Rc<Instance>(const Instance&)> make_successor_;
  Task on_change_;
  std::vector<Place> places_;
  std::list<Leaving> leaving_;
  TimePoint next_check_;
  Timer tick_;
};

}  // namespace rpcgate::gateway
