#pragma once

#include "core/target.hpp"
#include "dialect/dialect.hpp"
#include "gateway/routing/router.hpp"

namespace rpcgate::gateway {

/// What a listener knows of who is calling.
struct CallerInfo {
  /// An address without its port, or what stands for one: "stdio", a child's name.
  std::string remote;
  /// Tells one token or subject from another, and holds no secret. Empty without auth.
  std::string identity;
  /// A JWT's claims, an empty object for a bearer token; undefined without auth.
  Value claims;
  /// From the HTTP request's header; checked before it is passed on.
  std::string traceparent;
};

/// One caller: a lasting connection, or a single HTTP request. As a target, it is the router as that caller
/// sees it.
class Session final : public Target {
 public:
  Session(Router& router, const dialect::Dialect& dialect, CallerInfo info = {})
      : router_(router), dialect_(dialect), info_(std::move(info)) {}

  const dialect::Dialect& dialect() const { return dialect_; }

 private:
  void start(Call call, const Rc<Promise>& result) override {
    router_.dispatch(*this, std::move(call), result);
  }

  Router& router_;
  const dialect::Dialect& dialect_;
  CallerInfo info_;
};

}  // namespace rpcgate::gateway
