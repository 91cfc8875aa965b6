#pragma once

#include <list>
#include <memory>

#include "gateway/lifecycle/plan.hpp"
#include "gateway/listener/listener.hpp"

namespace rpcgate::gateway {

/// The whole gateway on one loop: listeners, callers, router and upstreams.
class Gateway {
 public:
  /// Starts the listeners and the upstreams. `on_input_end` is called when a stdio caller has been served.
  Gateway(Environment& environment, const Plan& plan, Task on_input_end);
  ~Gateway();

  /// Listeners that stay keep their connections; those that go get `drain_timeout` to finish.
  void reconfigure(const Plan& plan);
  Router& router() { return router_; }

  /// Starts to shut down: each connection is closed as soon as it has nothing running.
  void drain();
  /// The end is so near that HTTP calls are refused too.
  void stop_admitting();
  /// Whether stopping now could lose a call or an answer.
  bool busy() const;
  /// Whether a call that was admitted during the drain has yet to get all of `drain_timeout`.
  bool owes_time() const;
  bool has_running_calls() const;
  /// Cuts off what is left, and stops the loop.
  void finish();
  /// After finish(): gives the children no more time for their notifications.
  void hurry();

 private:
  /// A listener, and the callers that are connected through it.
  struct OpenListener {
    OpenListener(Environment& environment, std::size_t binding_id)
        : id(binding_id), callers(environment), removal(environment.runtime.timers) {}

    std::size_t id;
    Callers callers;
    std::unique_ptr<Listener> listener;
    Timer removal;
  };
  using OpenListeners = std::list<OpenListener>;

  void return_memory_regularly();
  void update_listeners(const Plan& plan);
  void remove_when_drained(OpenListeners::iterator open, TimePoint deadline);

  Environment& environment_;
  Task on_input_end_;
  Router router_;
  OpenListeners listeners_;
  Timer memory_return_;
};

}  // namespace rpcgate::gateway
