#pragma once

#include <string>

#include "core/fault.hpp"
#include "core/log.hpp"
#include "core/quota.hpp"
#include "core/runtime.hpp"
#include "gateway/routing/rate_limit.hpp"
#include "gateway/telemetry/metrics.hpp"
#include "transport/event_loop.hpp"

namespace rpcgate::gateway {

/// The little that the loops of one process share. It outlives them.
struct Commons {
  Quota connections;
  Quota children;
  Metrics metrics;
  RateLimiters rate_limiters;
};

/// What every part of one loop's gateway works with. It outlives them all.
struct Environment {
  transport::EventLoop& loop;
  Runtime& runtime;
  Log& log;
  Commons& commons;
  LoopStats& stats;
  /// Which of the config's `threads` this is.
  std::size_t loop_index = 0;
  /// Where a frame is encoded on its way to a channel, so that idle connections hold no buffer.
  std::string scratch;
  /// What ends the leftovers of an HTTP request, made once since every request needs it.
  FaultRef caller_left =
      make_fault(Code::upstream_unavailable, "the caller was lost: its HTTP request is over");
  FaultRef body_ended = make_fault(
      Code::untranslatable,
      "the HTTP request's body has ended, so the caller can send no more; use a lasting connection");
};

}  // namespace rpcgate::gateway
