#pragma once

#include <atomic>
#include <cstdint>
#include <string>
#include <vector>

#include "core/fault.hpp"
#include "core/log.hpp"
#include "core/quota.hpp"
#include "core/runtime.hpp"
#include "gateway/connector.hpp"
#include "gateway/issuer_keys.hpp"
#include "gateway/rate_limiter.hpp"
#include "telemetry/metrics.hpp"
#include "transport/loop/event_loop.hpp"

namespace rpcgate::gateway {

class Connection;

/// The little that the loops of one process share. It outlives them.
struct SharedState {
  Quota connections;
  Quota children;
  telemetry::Metrics metrics{connections, children};
  RateLimiters rate_limiters;
  Issuers issuers;
  /// The caller on stdio was dropped or has lost answers, which the exit status must tell.
  std::atomic<bool> stdio_failed = false;
};

/// What every part of one loop's gateway works with. It outlives them all.
struct Environment {
  transport::EventLoop& loop;
  Connector& connector;
  Runtime& runtime;
  Log& log;
  SharedState& shared;
  telemetry::LoopStats& stats;
  /// Which of the config's `threads` this is.
  std::size_t loop_index = 0;
  /// Where a frame is encoded on its way to a channel, so that idle connections hold no buffer.
  std::string scratch;
  /// The connection whose frame is being handled, if any: whatever is sent meanwhile is its doing.
  Connection* reading = nullptr;
  /// While an HTTP body is being handled, this gathers those of its notifications that have to wait.
  std::vector<Rc<Promise>>* held_notifications = nullptr;
  /// The number of the caller's batch that is being handled, or 0; and the last number given out.
  std::uint64_t batch = 0;
  std::uint64_t last_batch = 0;
  /// What ends the leftovers of an HTTP request, made once since every request needs it.
  FaultRef caller_left =
      make_fault(Code::upstream_unavailable, "the caller was lost: its HTTP request is over");
  FaultRef body_ended = make_fault(
      Code::untranslatable,
      "the HTTP request's body has ended, so the caller can send no more; use a lasting connection");
};

}  // namespace rpcgate::gateway
