#pragma once

#include <string>

#include "codec/codec.hpp"
#include "dialect/http_binding.hpp"
#include "dialect/peer.hpp"

/// Joins a peer to HTTP messages, in either direction, by the rules of its dialect's binding.
namespace rpcgate::gateway {

/// Shows a binding the headers of a transport's request or reply.
template <class Message>
class HeadersOf final : public dialect::HttpHeaders {  // NOLINT(*-virtual-class-destructor): final
 public:
  explicit HeadersOf(const Message& message) : message_(message) {}

  std::string_view header(std::string_view name) const override { return message_.header(name); }

 private:
  const Message& message_;
};

class BodyWriter {
 public:
  BodyWriter(const dialect::HttpBinding& binding, const codec::Codec& codec)
      : binding_(binding), codec_(codec) {}

  std::string_view media_type() const { return binding_.media_type(codec_); }
  std::size_t size() const { return body_.size; }

  /// May throw a Refusal.
  void add(const Value& message) { binding_.append(body_, codec_, message); }
  /// Gives the finished body, and starts an empty one.
  std::string take();

 private:
  const dialect::HttpBinding& binding_;
  const codec::Codec& codec_;
  dialect::OutgoingBody body_;
};

/// Gives the peer each message of a body. Returns the fault of the first unreadable one, if there is one.
FaultRef deliver_body(dialect::Peer& peer, const codec::Codec& codec, std::string body);

}  // namespace rpcgate::gateway
