#pragma once

#include <list>
#include <string>
#include <vector>

#include "gateway/upstream/instance.hpp"

namespace rpcgate::gateway {

/// A service: its instances, and the calls that wait for one. Calls keep it alive; it stops when the last
/// handle goes.
class Upstream final : public RefCounted {
 public:
  /// `root` takes the calls that the upstream makes itself.
  Upstream(Environment& environment, config::Upstream config, Rc<Target> root);
  ~Upstream() override;

  void start();
  /// Fails all calls, present and future.
  void stop(std::string_view reason);

  /// Gives the call to the least busy instance, or has it wait for one that is about to come up.
  void call(Call call, const Rc<Promise>& result, Duration timeout);

  const config::Upstream& config() const { return config_; }
  bool ready() const;
  /// Why it is not ready.
  std::string trouble() const;

 private:
  struct Waiting {
    Call call;
    Rc<Promise> result;
  };

  void add_instance(const transport::Url* url, std::string name);
  void dispatch(Call call, const Rc<Promise>& result);
  void enqueue(Call call, const Rc<Promise>& result);
  Waiting take_waiting();
  void send(Instance& instance, Call call, const Rc<Promise>& result);
  void on_instance_change();

  Instance* least_busy();
  bool any_up() const;
  bool worth_waiting() const;
  FaultRef unavailable() const;
  FaultRef timed_out(const std::string& method, Duration timeout);

  Environment& environment_;
  config::Upstream config_;
  std::string name_;
  Rc<Target> root_;
  std::vector<Rc<Instance>> instances_;
  std::size_t next_instance_ = 0;
  std::list<Waiting> waiting_;
  std::size_t waiting_bytes_ = 0;
  FaultRef stopped_;
};

}  // namespace rpcgate::gateway
