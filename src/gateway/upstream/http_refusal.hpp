#pragma once

#include <optional>
#include <string>

#include "core/fault.hpp"
#include "transport/http/client.hpp"

namespace rpcgate::gateway {

/// What an upstream's reply says besides an answer. It is noted before the body is given away.
class HttpRefusal {
 public:
  explicit HttpRefusal(const transport::HttpReply& reply);

  std::optional<std::uint32_t> retry_after() const { return retry_after_; }
  /// Whether it is a rate limiter's own JSON, such as {"error": "slow down"}, which a peer would take for the
  /// method's fault.
  bool is_from_limiter() const { return is_from_limiter_; }
  /// For a call that the body has not answered. `unreadable` is why it could not be read, or null.
  Fault fault(Code code, std::string_view upstream, const FaultRef& unreadable) const;

 private:
  unsigned status_;
  std::string text_;
  std::optional<std::uint32_t> retry_after_;
  bool is_from_limiter_ = false;
};

}  // namespace rpcgate::gateway
