#pragma once

#include "core/target.hpp"
#include "dialect/dialect.hpp"
#include "gateway/router.hpp"

namespace rpcgate::gateway {

/// One caller: a lasting connection, or a single HTTP request. As a target, it is the router as that caller
/// sees it.
class Session final : public Target {
 public:
  Session(Router& router, const dialect::Dialect& dialect) : router_(router), dialect_(dialect) {}

  const dialect::Dialect& dialect() const { return dialect_; }

 private:
  void start(Call call, const Rc<Promise>& result) override {
    router_.dispatch(*this, std::move(call), result);
  }

  Router& router_;
  const dialect::Dialect& dialect_;
};

}  // namespace rpcgate::gateway
