#pragma once

#include <unordered_map>
#include <vector>

#include "gateway/caller/caller.hpp"
#include "gateway/upstream/upstream.hpp"

namespace rpcgate::gateway {

class Router;

/// The upstreams of `session: per-client`: one for each caller and configured upstream, started by that
/// caller's first call and retired when it leaves.
class PrivateUpstreams {
 public:
  using Retire = Function<void(Rc<Upstream> upstream, std::string_view reason)>;

  PrivateUpstreams(Environment& environment, Router& router, Retire retire)
      : environment_(environment), router_(router), retire_(std::move(retire)) {}

  /// `model` is the configured upstream, which runs nothing itself. Refuses past `limits.children`.
  Rc<Upstream> of(Caller& caller, const Upstream& model);
  /// Retires every caller's copy of an upstream that a reload has removed.
  void retire_copies_of(const Upstream& model, std::string_view reason);
  void retire_all(std::string_view reason);

 private:
  struct Lease {
    Lease(Caller& caller, Task on_leave);

    Hold caller;
    std::unordered_map<const Upstream*, Rc<Upstream>> by_model;
  };

  void end_lease(const Caller* caller, std::string_view reason);

  Environment& environment_;
  Router& router_;
  Retire retire_;
  std::unordered_map<const Caller*, Lease> leases_;
  /// Spreads callers over an upstream's `urls`.
  std::size_t started_ = 0;
};

}  // namespace rpcgate::gateway
