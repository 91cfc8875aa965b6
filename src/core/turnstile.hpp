#pragma once

#include "core/rc.hpp"

namespace rpcgate {

class Promise;
class Target;
struct Call;

/// Holds a call on a pending result to its caller's limits. Such a call is not running while it waits for
/// that result, so it is counted only when it reaches a target that will run it.
class Turnstile : public RefCounted {
 public:
  /// Invokes the target, now or later.
  virtual void pass(Rc<Target> target, Call call, const Rc<Promise>& result) = 0;
};

}  // namespace rpcgate
