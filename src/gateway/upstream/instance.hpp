#pragma once

#include <string>
#include <vector>

#include "config/config.hpp"
#include "core/memory.hpp"
#include "core/promise.hpp"
#include "gateway/caller/forwarded.hpp"
#include "gateway/link/supervisor.hpp"

namespace rpcgate::gateway {

/// One child, connection or HTTP server of an upstream, kept up by its supervisor.
class Instance : public RefCounted {
 public:
  struct Setup {
    Environment& environment;
    /// Outlives the instance's use: an upstream stops its instances first.
    const config::Upstream& config;
    telemetry::UpstreamStats& stats;
    std::string name;
    /// Empty for a child. Given several, a lasting connection moves to the next when it cannot connect.
    std::vector<const transport::Url*> urls;
    /// What the upstream's own calls go to.
    Rc<Target> root;
    /// Called when the instance has come up, gone down, failed an attempt, or been set aside or brought back.
    Task on_change;
    /// The upstream's hook of that name, which may be empty. It lives as long as `config`.
    const Function<bool(std::string_view reason)>& on_loss;
    /// For a caller's own instance: that caller's holder, which pays for what the instance has yet to read.
    Rc<MemoryHolder> payer;
  };

  /// What goes with a call to an instance that may leave it unsent.
  struct Delivery {
    /// Optional. What the encoded request counts against.
    Rc<MemoryHolder> payer;
    /// Set if the owner has kept the call, and will send it again after a fault marked `unsent`. It is called
    /// once there can be no such fault.
    Task on_sent;
    /// Null unless the upstream has `forward_headers`.
    Rc<Forwarded> forwarded;
    /// Calls that have the same number, other than 0, are to leave as one batch.
    std::uint64_t batch = 0;
  };

  explicit Instance(Setup setup)
      : setup_(std::move(setup)),
        supervisor_(setup_.environment, setup_.name, setup_.urls.empty(), [this] { connect(); }) {}

  Supervisor& supervisor() { return supervisor_; }
  const std::string& name() const { return setup_.name; }
  const std::vector<const transport::Url*>& urls() const { return setup_.urls; }

  /// Whether a deploy may rely on it: it has answered its probe, or without one has connected or lived a
  /// second.
  bool proven() const;
  /// Whether it has stopped answering, and so gets calls only if no other can.
  bool set_aside() const { return !aside_because_.empty(); }
  /// Whether nothing speaks against it, so that it may count for readiness.
  bool trusted() const { return !set_aside() && !on_trial_; }
  /// What is wrong with it, or last was; empty if nothing is known.
  std::string trouble() const;

  /// Changes with each answer and each failure. A timeout counts only if its call was sent in the present
  /// round, so that calls which time out together, or beside answered ones, prove little.
  std::uint32_t round() const { return round_; }
  void note_timeout(std::uint32_t round);
  void note_answer() {
    ++round_;
    failures_ = 0;
    if (!trusted()) bring_back();
  }
  /// It is not trusted until it answers, and one failure before that sets it aside.
  void distrust();
  /// Probes it if it is quiet or failing. To be called regularly.
  void check();

  /// May be called only once the instance has connected.
  virtual void call(Call call, const Rc<Promise>& result, Delivery delivery) = 0;
  /// Fails what is pending, and does nothing more.
  virtual void stop(std::string_view reason) = 0;
  /// Gives up its child or connection as lost.
  virtual void restart(std::string_view reason) = 0;
  /// In bytes; 0 unless it is a running child.
  virtual std::size_t resident_size() const { return 0; }
  virtual bool backed_up() const { return false; }
  /// False if a stream of the same method is in the call's way.
  virtual bool can_take(const Call& /*call*/) const { return true; }
  /// Whether call() can end in a fault marked `unsent`.
  virtual bool may_leave_unsent() const { return false; }
  virtual bool has_streams() const { return false; }
  virtual bool has_references() const { return false; }

  /// Calls that it has been given and that have not ended.
  std::size_t busy = 0;

 protected:
  Setup& setup() { return setup_; }
  const Setup& setup() const { return setup_; }
  /// The gateway's limits, with the time to connect cut to the upstream's `timeout`.
  Limits connect_limits() const;
  /// It can be called now, and is up once it has answered its probe.
  void connected();
  /// `pattern` is the cause to give if such failures go on.
  void note_failure(std::string_view pattern);
  /// Whether a trial call is all that it has been asked.
  bool awaits_only_trial() const { return on_trial_ && probing_ && busy == 0; }
  /// It has answered a trial call, which says little about real ones. One failure still sets it aside.
  void pass_trial();

 private:
  virtual void connect() = 0;
  /// Stands in for a probe, where there is no lasting link whose loss would tell.
  virtual void check_reachable() {}

  void probe();
  void send_probe(const std::string& method, Promise::Waiter on_outcome);
  void send_trial();
  void on_first_probe(const Outcome& outcome);
  void on_later_probe(const Outcome& outcome);
  std::string probe_failure(const Outcome& outcome) const;
  void put_aside(std::string cause);
  void bring_back();
  TimePoint now() const { return setup_.environment.runtime.timers.now(); }

  Setup setup_;
  Supervisor supervisor_;
  std::uint32_t round_ = 0;
  std::uint32_t checked_round_ = 0;
  unsigned failures_ = 0;
  bool probing_ = false;
  bool on_trial_ = false;
  std::string aside_because_;
  TimePoint connected_at_;
  TimePoint last_checked_;
};

/// How long new instances of the upstream have to prove themselves.
Duration time_to_get_ready(const config::Upstream& config);

/// A child, or a lasting connection.
Rc<Instance> make_channel_instance(Instance::Setup setup);
Rc<Instance> make_http_instance(Instance::Setup setup);

}  // namespace rpcgate::gateway
