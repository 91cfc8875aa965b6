#pragma once

#include "core/target.hpp"
#include "dialect/peer.hpp"
#include "gateway/caller/principal.hpp"
#include "schema/reserve.hpp"
#include "telemetry/traceparent.hpp"
#include "transport/http_message.hpp"

namespace rpcgate::gateway {

struct AuthCookie;

/// The HTTP request that a caller is, as its calls see it.
class HttpSide {
 public:
  /// Every header of this lower-case name, as one value; nothing if there is none.
  virtual std::optional<std::string> request_header(std::string_view name) const = 0;
  /// Does nothing once the head of the response has been sent.
  virtual void add_response_header(std::string_view name, std::string_view value) = 0;
  /// Null unless the listener has `auth.cookie`.
  virtual const AuthCookie* auth_cookie() const = 0;
  /// Adds a Set-Cookie header for that cookie, and the headers that go with it.
  virtual void set_auth_cookie(std::string_view header) = 0;

 protected:
  ~HttpSide() = default;
};

/// What a listener knows of a caller.
struct CallerInfo {
  Principal principal;
  /// An address with its port, or what stands for one: "stdio", a child's name.
  std::string remote;
  /// From the headers of the HTTP request or the upgrade.
  telemetry::TraceContext trace;
  /// Those headers of a WebSocket's upgrade that some upstream forwards. Their names are in lower case.
  transport::Headers upgrade_headers;
  /// The name of the upstream, if the caller is one.
  std::string upstream;

  /// `remote` without its port, which is the same for all the connections of one host.
  std::string_view address() const;
};

/// One party that makes calls: a lasting connection, a single HTTP request, or an upstream. As a target, it
/// is the gateway as that party sees it, and it breaks when the party leaves.
class Caller : public Target {
 public:
  Caller(const dialect::Dialect& dialect, CallerInfo info) : dialect_(dialect), info_(std::move(info)) {}

  const dialect::Dialect& dialect() const { return dialect_; }
  const CallerInfo& info() const { return info_; }
  const Principal& principal() const { return info_.principal; }
  /// The value of `_ctx.session`. Unlike the gateway's other ids, it cannot be guessed from another.
  const Value& session_id();
  schema::Reserve& schema_reserve(Timers& timers) {
    return schema_reserve_ ? *schema_reserve_ : schema_reserve_.emplace(timers);
  }

  /// Makes this a new caller from the same address, which nothing of the last one reaches. Only the sole
  /// owner of an unbroken caller may do this.
  void renew(const Principal& principal, telemetry::TraceContext trace);

  /// Behind a proxy, each request of a connection may come from another address.
  void set_remote(std::string remote) { info_.remote = std::move(remote); }

  /// Null unless the caller is a plain HTTP request that is still being served.
  HttpSide* http() const { return http_; }
  void set_http(HttpSide* http) { http_ = http; }
  /// Those of the lower-case `names` that its request or upgrade had.
  transport::Headers headers(const std::vector<std::string>& names) const;

  /// The caller is on a lasting connection. Closing that peer breaks this target.
  void attach(dialect::Peer& peer) {
    peer_ = &peer;
    memory_ = peer.setup().memory;
  }
  /// What counts the memory that is held on its behalf. It may be null.
  const Rc<MemoryHolder>& memory() const { return memory_; }
  void set_memory(Rc<MemoryHolder> memory) { memory_ = std::move(memory); }
  bool is_connected() const { return peer_ != nullptr && !broken(); }
  /// Closes its lasting connection, if it has one, and tells it why.
  void disconnect(const FaultRef& cause);
  /// Whether a child or connection has been started for this caller alone.
  bool has_own_upstream() const { return has_own_upstream_; }
  void note_own_upstream() { has_own_upstream_ = true; }
  /// Ends the call of this caller that a Cancellation names, and settles the result of the cancellation.
  void cancel(const Call& cancellation, const Rc<Promise>& result);
  /// Passes on a request or notification of the caller's own upstream, which speaks `from`.
  void call_back(const dialect::Dialect& from, Call call, const Rc<Promise>& result);

 private:
  const dialect::Dialect& dialect_;
  // renew() must reset every member that a request can change.
  CallerInfo info_;
  Value session_id_;
  std::optional<schema::Reserve> schema_reserve_;
  dialect::Peer* peer_ = nullptr;
  HttpSide* http_ = nullptr;
  Rc<MemoryHolder> memory_;
  bool has_own_upstream_ = false;
};

}  // namespace rpcgate::gateway
