#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "codec/codec.hpp"
#include "core/path.hpp"

namespace rpcgate::dialect {

/// The headers of an HTTP request or reply. The gateway supplies them, since no dialect includes a transport.
class HttpHeaders {
 public:
  /// The first header of this lower-case name; empty if there is none.
  virtual std::string_view header(std::string_view name) const = 0;

 protected:
  ~HttpHeaders() = default;
};

/// A caller's request to a dialect's path.
struct HttpRequest {
  const HttpHeaders& headers;
  const codec::Codec& codec;
  /// The method that the URL names, if it does.
  std::optional<std::string_view> url_method;
  std::string_view body;
};

/// What an upstream answered, apart from the body.
struct HttpReplyHead {
  unsigned status;
  const HttpHeaders& headers;
};

/// A body that is being written.
struct OutgoingBody {
  std::string bytes;
  /// Messages that can only be encoded together, once the last has come.
  std::vector<Value> deferred;
  /// The encoded size of all messages so far.
  std::size_t size = 0;
};

/// A body that is being read. The binding finds its frames, and this takes the messages in them.
class IncomingBody {
 public:
  virtual codec::Decoded decode(std::string frame) = 0;
  /// False if no more messages are wanted.
  virtual bool deliver(const codec::Decoded& decoded) = 0;

 protected:
  ~IncomingBody() = default;
};

/// The types of the server-sent events that carry a stream. An empty one is the default type.
struct EventTypes {
  std::string_view item;
  std::string_view end;
  std::string_view error;
};

/// How a dialect travels over plain HTTP, toward callers and toward upstreams. This class has the common
/// rules: a POST to one path, one message in each body, and faults under status 200. A dialect overrides what
/// it does differently. A binding is a constant that all threads share, so it keeps no state.
class HttpBinding {  // NOLINT(*-virtual-class-destructor): bindings are constants, and are never deleted
 public:
  constexpr explicit HttpBinding(std::string_view default_path = {}) : default_path_(default_path) {}

  // Toward callers.

  /// Its path on a listener without `endpoints`; empty if it has none.
  std::string_view default_path() const { return default_path_; }
  /// Whether the rest of a URL, after the dialect's path, names a method.
  virtual bool names_method_in_url() const { return false; }
  /// The message that a request stands for, if its body holds none.
  virtual std::optional<Value> implied_message(const HttpRequest& /*request*/) const { return std::nullopt; }
  /// Null unless a stream that answers this request is to be sent as server-sent events.
  virtual const EventTypes* event_stream_for(const HttpRequest& /*request*/) const { return nullptr; }
  /// The status of a response that reports this fault and nothing else.
  virtual unsigned status_for(const Fault& fault) const;

  // Bodies, in both directions.

  virtual std::string_view media_type(const codec::Codec& codec) const { return codec.media_type; }
  /// Throws a Refusal if the codec cannot express the message, and then leaves the body as it was.
  virtual void append(OutgoingBody& body, const codec::Codec& codec, const Value& message) const;
  /// Completes `body.bytes`, after the last message.
  virtual void finish(OutgoingBody& /*body*/, const codec::Codec& /*codec*/) const {}
  virtual void read(std::string bytes, const codec::Codec& codec, IncomingBody& body) const;

  // Toward upstreams.

  /// The segment, not yet escaped, that a call adds to the path of the upstream's URL.
  virtual std::optional<std::string> target_segment(const Path& /*method*/) const { return std::nullopt; }
  /// Whether calls on a pending result can join the request, which then waits for the end of the turn.
  virtual bool pipelines_calls() const { return false; }
  /// Whether a request may offer to take its reply as server-sent events, each of which is a message.
  virtual bool accepts_events() const { return true; }
  /// Whether the reply means that a notification was taken.
  virtual bool acknowledges(const HttpReplyHead& reply) const { return reply.status / 100 == 2; }
  /// The kind of fault for a call that the reply's body has not answered.
  virtual Code unanswered(const HttpReplyHead& reply) const;

 private:
  std::string_view default_path_;
};

}  // namespace rpcgate::dialect
