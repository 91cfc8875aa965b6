#pragma once

#include "core/timer.hpp"

namespace rpcgate::gateway {

/// What is still open on an upstream or an instance that is being drained.
struct OpenWork {
  bool calls = false;
  bool streams = false;
  bool references = false;

  /// Whether the drain is over, `past_deadline` after `drain_timeout` ran out. That is negative until it has.
  bool may_stop(TimePoint::duration past_deadline, Duration call_timeout) const {
    // Calls end by their own timeouts, except for those that a stream keeps going.
    if (calls) return streams && past_deadline >= call_timeout;
    return past_deadline >= Duration() || (!streams && !references);
  }
};

}  // namespace rpcgate::gateway
