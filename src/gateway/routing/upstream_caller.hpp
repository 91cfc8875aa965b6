#pragma once

#include "config/config.hpp"
#include "gateway/routing/loss_policy.hpp"

namespace rpcgate::gateway {

class Router;

/// An upstream as a caller. It reaches the routes of its `may_call`. One that runs for the owner of a
/// `policy` calls in that owner's name, and what it may not call goes to the owner instead.
Rc<Caller> make_upstream_caller(Router& router, const config::Upstream& upstream,
                                Rc<LossPolicy> policy = nullptr);

}  // namespace rpcgate::gateway
