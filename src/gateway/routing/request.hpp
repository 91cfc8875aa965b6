#pragma once

#include <string>

#include "core/promise.hpp"
#include "gateway/caller/caller.hpp"

namespace rpcgate::gateway {

class Router;

/// A call on its way through a route.
struct Request {
  Router& router;
  Caller& caller;
  /// The method as the caller named it. A rewrite changes only the call's path.
  std::string name;
  Call call;
  /// What the destination settles.
  Rc<Promise> result;
  /// The gateway makes this call for the caller, because a route has `access: {ask: ...}`.
  bool is_question = false;

  /// Passes the value through `filter` on its way back, which may throw a Refusal. It may outlive the route.
  /// Calls on the result wait for the filtered value, unless the promise that this returns is given a
  /// pipeline.
  Rc<Promise> filter_result(Function<Value(const Value&)> filter);
  /// As filter_result(), but the filter sees faults too, and must not throw.
  Rc<Promise> filter_outcome(Function<Outcome(const Outcome&)> filter);
};

/// One rule of a route. It checks or changes the request, or throws a Refusal. It never waits, so calls keep
/// their order.
using Step = Function<void(Request&)>;

/// Where a route's calls go when they have passed its steps.
using Destination = Function<void(Request&)>;

}  // namespace rpcgate::gateway
