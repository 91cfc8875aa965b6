#pragma once

#include <optional>
#include <string>

#include "codec/codec.hpp"
#include "dialect/peer.hpp"
#include "gateway/environment.hpp"
#include "gateway/link/body.hpp"
#include "gateway/listener/http/event_stream.hpp"
#include "gateway/listener/session.hpp"
#include "transport/http/server.hpp"

namespace rpcgate::gateway {

/// One request to a dialect's path, with a peer of its own. It keeps itself alive until the answer has been
/// sent and what the request started in the background has ended.
class HttpCall final : public RefCounted, private dialect::Link {
 public:
  struct Setup {
    Rc<transport::HttpExchange> exchange;
    const dialect::Dialect& dialect;
    const codec::Codec& codec;
    dialect::Options options;
    Rc<Session> session;
    std::optional<std::string> url_method;
    /// Added to the response.
    transport::Headers headers;
    /// When its token runs out, and any event stream with it.
    std::optional<Duration> expires_in;
  };

  HttpCall(Environment& environment, Setup setup);

  /// Reads the body and serves it.
  void start();
  /// Answers with a fault in the dialect's form, without reading the body.
  void refuse(const FaultRef& fault);

 private:
  void send(const Value& message) override;
  void disconnect(const FaultRef& cause) override;
  bool take_stream(const Rc<Stream>& stream) override;
  std::optional<std::string_view> url_method() const override { return url_method_; }
  void on_idle() override;
  void on_fault_sent(const FaultRef& fault) override;

  void on_body(std::string body);
  void respond();
  void end();

  Environment& environment_;
  Rc<transport::HttpExchange> exchange_;  ///< Null once answered or abandoned.
  const dialect::HttpBinding& binding_;
  const codec::Codec& codec_;
  std::optional<std::string> url_method_;
  transport::HttpResponse response_;
  BodyWriter body_;
  Rc<dialect::Peer> peer_;
  Rc<HttpCall> self_;
  Rc<EventStream> events_;
  std::optional<Duration> expires_in_;
  Timer expiry_;
  /// Null unless a stream may be sent as server-sent events.
  const dialect::EventTypes* event_types_ = nullptr;
  bool body_read_ = false;
};

}  // namespace rpcgate::gateway
