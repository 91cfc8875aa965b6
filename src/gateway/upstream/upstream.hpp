#pragma once

#include <list>
#include <string>
#include <vector>

#include "gateway/upstream/instance.hpp"
#include "gateway/upstream/replacer.hpp"

namespace rpcgate::gateway {

/// A service: its instances, and the calls that wait for one. Calls keep it alive; it stops when the last
/// handle goes.
class Upstream final : public RefCounted {
 public:
  /// `root` takes the calls that the upstream makes itself, and breaks when it stops.
  Upstream(Environment& environment, config::Upstream config, Rc<Target> root);
  ~Upstream() override;

  /// Starts this loop's share of the instances; none, if each caller gets its own.
  void start(std::size_t loops);
  /// Starts one instance. `turn` picks the URL that it tries first, and `payer` is that caller's holder.
  void start_for_one_caller(Quota::Ticket ticket, std::size_t turn, Rc<MemoryHolder> payer);
  /// Fails all calls, present and future.
  void stop(std::string_view reason);
  /// Stops once its calls have ended. It waits for streams and references too, up to `drain_timeout`.
  void stop_when_drained(std::string reason);
  bool stopped() const { return static_cast<bool>(stopped_); }

  /// Gives the call to the least busy instance, or has it wait for one that is about to come up.
  /// `payer` is the holder of its caller, or null.
  void call(Call call, const Rc<Promise>& result, Duration timeout, bool idempotent,
            const Rc<MemoryHolder>& payer, Rc<Forwarded> forwarded = {});

  const config::Upstream& config() const { return config_; }
  bool ready() const;
  /// Why it is not ready.
  std::string trouble() const;
  /// Why a deploy cannot switch to it yet; empty if it can.
  std::string deploy_trouble() const;

  /// If set, it is called when a child or connection that was up is lost, before its pending calls fail.
  /// It returns true if nothing is to take the lost one's place.
  Function<bool(std::string_view reason)> on_loss;

 private:
  struct Job {
    Call call;
    Rc<Promise> result;
    /// How often it may yet be sent again after it may have run.
    unsigned retries = 0;
    /// The instance that lost this call. It may be gone by now, so the pointer is only compared.
    const Instance* failed_on = nullptr;
    Rc<MemoryHolder> payer;
    Rc<Forwarded> forwarded;
    std::uint64_t batch = 0;
  };
  /// A job that has been sent, and may have to be sent again.
  struct KeptJob final : RefCounted {
    explicit KeptJob(Job sent) : job(std::move(sent)) {}
    Job job;
  };

  Rc<Instance> make_instance(std::vector<const transport::Url*> urls, std::string name);
  void add_instance(std::vector<const transport::Url*> urls, std::string name);
  void dispatch(Job job);
  void enqueue(Job job);
  Job take_waiting();
  void send(Instance& instance, Job job);
  Rc<Promise> make_attempt(const Instance& instance, const Rc<KeptJob>& kept);
  void on_instance_change();
  void check_drained(std::string reason, TimePoint deadline);

  Instance* least_busy(const Job& job);
  template <class Test>
  bool any_instance(const Test& test) const;
  /// Whether a call can be sent now, rather than wait.
  bool any_up() const;
  bool worth_waiting() const;
  FaultRef unavailable() const;
  FaultRef overloaded() const;
  FaultRef timed_out(const std::string& method, Duration timeout);

  Environment& environment_;
  config::Upstream config_;
  Rc<telemetry::UpstreamStats> stats_;
  std::string name_;
  Rc<Target> root_;
  Rc<MemoryHolder> owner_memory_;  ///< Null unless it serves one caller.
  std::vector<Rc<Instance>> instances_;
  Replacer replacer_;
  std::vector<Quota::Ticket> children_;
  std::int64_t counted_up_ = 0;
  std::size_t next_instance_ = 0;
  /// The last batch that was sent, and where to. The pointer is only compared.
  std::uint64_t last_batch_ = 0;
  const Instance* batch_instance_ = nullptr;
  std::list<Job> waiting_;
  std::size_t waiting_bytes_ = 0;
  Timer drain_check_;
  FaultRef stopped_;
};

}  // namespace rpcgate::gateway
