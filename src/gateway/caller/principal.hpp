#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "api/method.hpp"
#include "core/timer.hpp"
#include "core/value.hpp"

namespace rpcgate::gateway {

using WallTime = std::chrono::sys_time<std::chrono::milliseconds>;

WallTime wall_time();

/// Who is calling. A listener decides that before any method is known, and may_call() decides what follows.
struct Principal {
  enum class Kind {
    anonymous,  ///< On an HTTP listener without `auth`.
    visitor,    ///< Without a token on a listener with `auth`, which has let it in for the public routes.
    token,
    transport,  ///< On a socket or pipe, which takes no token: whoever can open it is trusted.
    upstream,
  };

  Kind kind = Kind::anonymous;
  /// Tells one token or subject from another, and holds no secret. Empty without a token.
  std::string identity;
  /// A JWT's claims, an empty object for a bearer token, and undefined without a token.
  Value claims;
  std::optional<WallTime> expires;
  /// An upstream's `may_call`.
  std::vector<api::Pattern> granted;

  std::optional<Duration> time_left() const;
};

}  // namespace rpcgate::gateway
