#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "core/function.hpp"
#include "core/limits.hpp"
#include "core/memory.hpp"
#include "transport/http_message.hpp"
#include "transport/loop/event_loop.hpp"
#include "transport/operation.hpp"
#include "transport/tls_options.hpp"
#include "transport/url.hpp"

namespace rpcgate::transport {

class HttpHead;

struct HttpPost {
  std::string target;
  std::string_view content_type;  ///< Must outlive the post.
  Headers headers;
  std::string body;
  /// Optional. What the body counts against until it is written, and while a copy is kept.
  Rc<MemoryHolder> payer;
  /// The owner can make the request anew, so the client keeps no copy of a large body. It reports `stale`
  /// where it would have sent that copy.
  bool owner_resends = false;
  /// Optional. Called once the outcome can no longer be `unsent` or `stale`. It must not end the post.
  Task on_sent;
  /// Optional. Called when the server has taken more of a large request, or sent more of an unfinished body.
  /// It must not destroy the post.
  Task on_progress;
};

struct HttpReply {
  enum class Outcome {
    answered,
    unsent,    ///< No connection could be had: the server cannot have seen the request.
    stale,     ///< A kept connection was closed with the request unread. Only with `owner_resends`.
    lost,      ///< The server may have read the request.
    too_large  ///< The body is past `message_size`.
  };

  Outcome outcome = Outcome::answered;
  unsigned status = 0;
  std::string body;
  std::string error;  ///< The cause, unless answered.
  /// Null unless answered, and valid only until the handler returns.
  const HttpHead* head = nullptr;

  /// The first header of this lower-case name; empty if there is none.
  std::string_view header(std::string_view name) const;
};

/// Posts to one server over a pool of kept-alive connections. A request that may have been read is never
/// sent again. Destroying the client closes its idle connections; posts under way go on.
class HttpClient {
 public:
  HttpClient(EventLoop& loop, const Url& url, const Limits& limits, const TlsOptions& tls = {});
  ~HttpClient();

  [[nodiscard]] OperationHandle post(HttpPost request, Function<void(HttpReply)> on_reply);
  /// Connects without sending anything. The error is empty on success.
  [[nodiscard]] OperationHandle probe(Function<void(std::string_view error)> on_result);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rpcgate::transport
