#pragma once

#include <string>
#include <vector>

namespace rpcgate::api {

/// One claim that a token must have.
struct ClaimRule {
  /// A dotted name goes into objects.
  std::string name;
  /// JSON texts, of which the claim must have one.
  std::vector<std::string> any_of;

  bool operator==(const ClaimRule&) const = default;
};

/// Who may call a method.
struct Access {
  enum class Kind { listener, everyone, claims, ask, upstreams };

  Kind kind = Kind::listener;
  std::vector<ClaimRule> claims;
  /// The method that decides, for Kind::ask.
  std::string ask;

  bool operator==(const Access&) const = default;
};

}  // namespace rpcgate::api
