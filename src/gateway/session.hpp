#pragma once

#include "core/target.hpp"
#include "dialect/peer.hpp"
#include "gateway/routing/router.hpp"
#include "schema/reserve.hpp"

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
/// sees it, and it breaks when the caller leaves.
class Session : public Target {
 public:
  Session(Router& router, const dialect::Dialect& dialect, CallerInfo info = {})
      : router_(router), dialect_(dialect), info_(std::move(info)) {}

  const dialect::Dialect& dialect() const { return dialect_; }
  const CallerInfo& info() const { return info_; }
  Router& router() const { return router_; }
  /// For `_ctx`. Unlike the gateway's other ids, it cannot be guessed from another.
  const Value& id();
  schema::Reserve& schema_reserve(Timers& timers) {
    return schema_reserve_ ? *schema_reserve_ : schema_reserve_.emplace(timers);
  }

  const Signature* signature_of(const Path& path) const override { return router_.signature_of(path); }

  /// The caller is on a lasting connection. Closing that peer breaks the session.
  void attach(dialect::Peer& peer) { peer_ = &peer; }
  /// A request or notification of the caller's own upstream, which speaks `from`.
  void call_back(const dialect::Dialect& from, Call call, const Rc<Promise>& result);

 protected:
  void start(Call call, const Rc<Promise>& result) override {
    router_.dispatch(*this, std::move(call), result);
  }

 private:
  Router& router_;
  const dialect::Dialect& dialect_;
  CallerInfo info_;
  Value id_;
  std::optional<schema::Reserve> schema_reserve_;
  dialect::Peer* peer_ = nullptr;
};

/// An upstream as a caller: it reaches the routes of `may_call` and, if it is one caller's own, that caller.
class UpstreamSession final : public Session {
 public:
  UpstreamSession(Router& router, const config::Upstream& upstream, Rc<Session> owner);

  const Signature* signature_of(const Path& path) const override;

 private:
  void start(Call call, const Rc<Promise>& result) override;
  bool may_call(const Path& path) const;

  std::vector<config::Pattern> may_call_;
  Rc<Session> owner_;
};

}  // namespace rpcgate::gateway
