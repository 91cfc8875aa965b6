#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "core/function.hpp"
#include "core/limits.hpp"
#include "core/memory.hpp"
#include "transport/http/event_parser.hpp"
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
  /// Optional. Gets each event of a successful text/event-stream as it arrives, and the reply then has no
  /// body. It may destroy the post.
  Function<void(ServerEvent)> on_event;
  /// Sends a GET, which has no body, and so follows every kind of redirect.
  bool is_get = false;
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
  /// The cause, unless answered. For a redirect that was not followed, where it points.
  std::string error;
  /// Null unless answered, and valid only until the handler returns.
  const HttpHead* head = nullptr;

  /// The first header of this lower-case name; empty if there is none.
  std::string_view header(std::string_view name) const;
};

struct HttpClientOptions {
  /// Posts past this many wait for a connection.
  std::size_t max_connections = 1024;
  bool keeps_connections = true;
  std::string accept = "*/*";
};

/// Posts to one server over a pool of kept-alive connections. A request that may have been read is
/// sent again only for a redirect. Destroying the client closes its idle connections; posts under way go on.
class HttpClient {
 public:
  HttpClient(EventLoop& loop, const Url& url, const Limits& limits, const TlsOptions& tls = {},
             const HttpClientOptions& options = {});
  ~HttpClient();

  [[nodiscard]] OperationHandle post(HttpPost request, Function<void(HttpReply)> on_reply);
  /// Connects without sending anything. The error is empty on success.
  [[nodiscard]] OperationHandle probe(Function<void(std::string_view error)> on_result);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rpcgate::transport
