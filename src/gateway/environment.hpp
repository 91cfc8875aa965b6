#pragma once

#include <string>

#include "core/fault.hpp"
#include "core/log.hpp"
#include "core/runtime.hpp"
#include "transport/event_loop.hpp"

namespace rpcgate::gateway {

/// What every part of one loop's gateway works with. It outlives them all.
struct Environment {
  transport::EventLoop& loop;
  Runtime& runtime;
  Log& log;
  /// Where a frame is encoded on its way to a channel, so that idle connections hold no buffer.
  std::string scratch;
  /// What ends the leftovers of an HTTP request, made once since every request needs it.
  FaultRef caller_left =
      make_fault(Code::upstream_unavailable, "the caller was lost: its HTTP request is over");
};

}  // namespace rpcgate::gateway
