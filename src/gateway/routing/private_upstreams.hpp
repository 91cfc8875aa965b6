#pragma once

#include <list>
#include <optional>
#include <unordered_map>
#include <vector>

#include "gateway/routing/loss_policy.hpp"
#include "gateway/routing/request.hpp"
#include "gateway/upstream/upstream.hpp"

namespace rpcgate::gateway {

class Router;

/// The upstreams of `session: per-client`: one for each caller and configured upstream, started by that
/// caller's first call, or with `eager` by its arrival, and retired when it leaves.
class PrivateUpstreams {
 public:
  using Retire = Function<void(Rc<Upstream> upstream, std::string_view reason)>;

  PrivateUpstreams(Environment& environment, Router& router, Retire retire)
      : environment_(environment), router_(router), retire_(std::move(retire)) {}

  /// The upstream that is to take this request. `model` is the configured upstream, which runs nothing
  /// itself. Refuses a child past `limits.children`.
  Rc<Upstream> of(const Request& request, const Upstream& model);
  /// Starts the caller's copies of the `eager` upstreams, or disconnects it if there is no room for them.
  void start_eager(Caller& caller);
  /// Retires every caller's copy of an upstream that a reload has removed.
  void retire_copies_of(const Upstream& model, std::string_view reason);
  void retire_all(std::string_view reason);

 private:
  struct Copy {
    /// Null once a reload has replaced the model. Such a copy is kept only to disconnect its caller.
    const Upstream* model = nullptr;
    Rc<LossPolicy> policy;
    Rc<Caller> root;
    Rc<Upstream> upstream;
    std::optional<Hold> until_stopped;
  };
  struct Lease {
    Lease(Caller& caller, Task on_leave);

    Hold caller;
    std::list<Copy> copies;
  };

  const Copy& copy_of(Caller& caller, const Upstream& model);
  void end_lease(Caller* caller, std::string_view reason);

  Environment& environment_;
  Router& router_;
  Retire retire_;
  std::unordered_map<Caller*, Lease> leases_;
  /// Spreads callers over an upstream's `urls`.
  std::size_t started_ = 0;
};

}  // namespace rpcgate::gateway
