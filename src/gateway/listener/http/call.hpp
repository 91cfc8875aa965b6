#pragma once

#include <optional>
#include <string>

#include "codec/codec.hpp"
#include "dialect/peer.hpp"
#include "gateway/caller/auth_cookie.hpp"
#include "gateway/environment.hpp"
#include "gateway/link/body.hpp"
#include "gateway/listener/http/event_stream.hpp"
#include "gateway/listener/session.hpp"
#include "gateway/site/endpoints.hpp"
#include "transport/http/server.hpp"

namespace rpcgate::gateway {

class ConnectionCache;

/// Serves a request to a dialect's path, with a peer and a session that no other request shares. It keeps
/// itself alive until the answer has been sent and what the request started in the background has ended. If
/// the request has then left nothing behind, the call waits in its connection's cache to serve another.
class HttpCall final : public RefCounted, private dialect::Link, private HttpSide {
 public:
  struct Request {
    const config::Listener& listener;
    const Rc<transport::HttpExchange>& exchange;
    const Rc<ConnectionCache>& cache;
    const Endpoint& endpoint;
    const codec::Codec& codec;
    const Principal& principal;
    /// These are added to the response.
    transport::Headers headers;
  };

  /// The connection's spare call if that fits the request, and otherwise a new one.
  static Rc<HttpCall> for_request(Environment& environment, Router& router, Request request);

  /// Use for_request().
  HttpCall(Environment& environment, const config::Wire& wire, const codec::Codec& codec, Rc<Session> session,
           const Rc<MemoryHolder>& memory);
  ~HttpCall() override;

  /// Reads the body and serves it.
  void start();
  void mask_errors(bool masks) { session_.mask_errors(masks); }
  /// Whether the request has been started, and has work left.
  bool running() const { return static_cast<bool>(self_); }
  /// Answers with a fault in the dialect's form, without reading the body.
  void refuse(const FaultRef& fault);
  /// The same, with a status for the dialects that would give this fault none.
  void refuse(const FaultRef& fault, unsigned status) {
    status_ = status;
    refuse(fault);
  }

 private:
  void send(const Value& message) override;
  void disconnect(const FaultRef& cause) override;
  bool take_stream(const Rc<Stream>& stream) override;
  std::optional<std::string_view> url_method() const override { return url_method_; }
  void on_idle() override;
  void on_dropped(const Fault& cause) override;
  void on_fault_sent(const FaultRef& fault) override;

  std::optional<std::string> request_header(std::string_view name) const override;
  void add_response_header(std::string_view name, std::string_view value) override;
  const AuthCookie* auth_cookie() const override { return auth_cookie_ ? &*auth_cookie_ : nullptr; }
  void set_auth_cookie(std::string_view header) override;

  void begin(Request& request);
  /// Makes the body fit for the codec, or else refuses the request and returns false.
  bool prepare(std::string& body);
  void on_body(std::string body);
  /// Holds the response back until a notification has been passed on, so that its sender is slowed.
  void await_delivery(Promise& notification);
  void respond();
  void evict();
  /// Ends a request that has no work left.
  void finish();
  /// Ends the request, and cancels the work that it has left.
  void end();

  Environment& environment_;
  /// Only compared, since a reload may destroy it.
  const config::Wire* wire_;
  const dialect::HttpBinding& binding_;
  const codec::Codec& codec_;
  BodyWriter body_;
  Charge body_charge_;
  MemoryWatcher evictor_;
  Session& session_;  ///< The peer owns it.
  Rc<dialect::Peer> peer_;

  // begin() sets these for each request.
  Rc<transport::HttpExchange> exchange_;  ///< Null once answered or abandoned.
  Rc<transport::HttpExchange> request_;   ///< The same, kept for calls that start after the answer.
  Rc<ConnectionCache> cache_;
  std::optional<std::string> url_method_;
  unsigned status_ = 200;
  std::optional<std::uint32_t> retry_after_;  ///< The longest among its faults.
  transport::Headers headers_;
  std::optional<AuthCookie> auth_cookie_;
  /// Null unless a stream may be sent as server-sent events.
  const dialect::EventTypes* event_types_ = nullptr;

  // These are empty between requests.
  Rc<HttpCall> self_;
  Rc<EventStream> events_;
  /// Ends an event stream when its token expires.
  Timer expiry_;
  std::size_t notifications_held_ = 0;
  /// Why the gateway could not take a notification, if it could not.
  std::string dropped_because_;
  bool body_read_ = false;
};

}  // namespace rpcgate::gateway
