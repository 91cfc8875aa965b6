#pragma once

#include <memory>
#include <vector>

#include "gateway/listener/listener.hpp"

namespace rpcgate::gateway {

/// The whole gateway on one loop: listeners, callers, router and upstreams.
class Gateway {
 public:
  /// Binds the listeners and starts the upstreams. Throws std::runtime_error if it cannot listen.
  Gateway(Environment& environment, const std::shared_ptr<const config::Config>& config);
  ~Gateway();

  std::vector<transport::Url> bound_urls() const { return bound_urls_; }

  /// Gives what is running `drain_timeout` to finish, then stops the loop. A second call does not wait.
  void shut_down();

 private:
  void finish_when_drained();
  void finish();

  Environment& environment_;
  Router router_;
  Callers callers_;
  std::vector<std::unique_ptr<Listener>> listeners_;
  std::vector<transport::Url> bound_urls_;
  Timer drain_check_;
  std::optional<TimePoint> drain_deadline_;
};

}  // namespace rpcgate::gateway
