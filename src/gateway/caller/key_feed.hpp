#pragma once

#include <map>
#include <memory>
#include <string>

#include "config/public_keys.hpp"
#include "gateway/environment.hpp"
#include "transport/http/client.hpp"
#include "transport/http/server.hpp"

namespace rpcgate::gateway {

/// How long a key set is kept, given the reply's Cache-Control.
Duration key_set_lifetime(std::string_view cache_control);

/// Keeps one listener on one loop supplied with the keys at a `jwks_url`, and holds the requests that wait
/// for them. It fetches when IssuerKeys gives it the turn.
class KeyFeed {
 public:
  using Exchange = Rc<transport::HttpExchange>;

  /// `on_keys` is called when the keys have changed, and when the first fetch has failed. `retry` handles a
  /// request that has waited, from its start. Neither is called from inside this constructor.
  KeyFeed(Environment& environment, transport::Url url, Task on_keys, Function<void(const Exchange&)> retry);
  KeyFeed(const KeyFeed&) = delete;
  KeyFeed& operator=(const KeyFeed&) = delete;
  ~KeyFeed();

  const transport::Url& url() const { return url_; }
  const config::KeySet& keys() const { return keys_; }
  /// Whether the first fetch has ended, well or not.
  bool has_settled() const { return seen_.fetches_ended > 0; }

  /// Holds a request whose key is missing until a fetch has ended. False if it must be answered now: it has
  /// waited already, too many wait, or no fetch is allowed yet.
  bool hold(const Exchange& exchange, const std::string& key_id);
  /// Retries every waiting request.
  void release();

 private:
  struct Waiter {
    Exchange exchange;
    /// The first fetch that began after the request came. An earlier one may have missed its key.
    std::uint64_t last_fetch = 0;
  };

  void catch_up();
  void schedule();
  void fetch(std::string wanted_id);
  void on_reply(transport::HttpReply reply, const std::string& wanted_id);
  void fail(std::string_view cause);
  void end_fetch();
  TimePoint now() const { return environment_.runtime.timers.now(); }

  Environment& environment_;
  transport::Url url_;
  Task on_keys_;
  Function<void(const Exchange&)> retry_;
  std::shared_ptr<IssuerKeys> issuer_;
  IssuerKeys::State seen_;
  config::KeySet keys_;
  std::map<const transport::HttpExchange*, Waiter> waiters_;
  /// The request that is being retried, if any.
  Waiter retried_;
  transport::HttpClient client_;
  transport::OperationHandle fetch_;
  Timer deadline_;
  Timer refresh_;
  /// A task from another loop holds this weakly, since it may arrive after the feed has gone.
  std::shared_ptr<KeyFeed*> self_ = std::make_shared<KeyFeed*>(this);
};

}  // namespace rpcgate::gateway
