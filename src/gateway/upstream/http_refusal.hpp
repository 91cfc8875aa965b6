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
  /// Whether the decoded body of a failed request is to be kept from the peer, which would take a framework's
  /// {"error": "Bad Gateway"} for the method's fault. `has_bare_replies` is for a dialect whose replies need
  /// neither an id nor a version.
  bool claims(const Value& body, bool has_bare_replies);
  /// For a call that the body has not answered. `unreadable` is why it could not be read, or null.
  Fault fault(Code code, std::string_view upstream, const FaultRef& unreadable) const;

 private:
  unsigned status_;
  std::string text_;
  std::optional<std::uint32_t> retry_after_;
  std::optional<Fault> own_error_;  ///< The answer that came with a 429.
};

}  // namespace rpcgate::gateway
