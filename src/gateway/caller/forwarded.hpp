#pragma once

#include "gateway/caller/caller.hpp"

namespace rpcgate::gateway {

/// What goes with a call to an upstream that has `forward_headers`.
class Forwarded final : public RefCounted {
 public:
  /// `names` are the upstream's `forward_headers`.
  Forwarded(Caller& caller, const std::vector<std::string>& names);

  bool same_as(const Forwarded& other) const {
    return headers_ == other.headers_ && cookie_taker_.get() == other.cookie_taker_.get();
  }
  /// Adds the caller's headers, except those that `headers` already has.
  void add_to(transport::Headers& headers) const;
  /// Gives the caller a Set-Cookie of the upstream's, if `cookie` is forwarded and the caller can take one.
  void return_cookie(std::string_view cookie) const;

 private:
  transport::Headers headers_;
  /// Null unless cookies go back. While it is held, the session cannot serve another request.
  Rc<Caller> cookie_taker_;
};

}  // namespace rpcgate::gateway
