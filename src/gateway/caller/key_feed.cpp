#include "gateway/caller/key_feed.hpp"

#include <algorithm>
#include <charconv>

#include "core/ascii.hpp"

namespace rpcgate::gateway {
namespace {

constexpr Duration kKeyFetchTimeout{5000};
constexpr std::size_t kLargestKeySet = kMiB;
constexpr std::size_t kMostKeyWaiters = 1024;

Limits key_fetch_limits(Limits limits) {
  limits.message_size = kLargestKeySet;
  return limits;
}

/// Empty if the reply is a success.
std::string key_fetch_failure(const transport::HttpReply& reply) {
  using Ending = transport::HttpReply::Outcome;
  if (reply.outcome == Ending::too_large) return concat("the reply is past ", format_size(kLargestKeySet));
  if (reply.outcome != Ending::answered) return reply.error;
  if (reply.status / 100 == 2) return {};
  return concat("it answered HTTP ", reply.status, reply.error.empty() ? "" : "; ", reply.error);
}

}  // namespace

Duration key_set_lifetime(std::string_view cache_control) {
  using namespace std::chrono_literals;
  constexpr std::string_view kMaxAge = "max-age=";
  std::string text = to_lower(cache_control);
  std::erase(text, '"');
  // Some issuers forbid caching, which cannot mean a fetch for every call.
  if (text.find("no-cache") != std::string::npos || text.find("no-store") != std::string::npos) return 1min;
  const std::size_t start = text.find(kMaxAge);
  if (start == std::string::npos) return 5min;
  std::int64_t seconds = 0;
  std::from_chars(text.data() + start + kMaxAge.size(), text.data() + text.size(), seconds);
  return seconds > 0 ? std::min<std::chrono::seconds>(std::chrono::seconds(seconds), 1h) : 1min;
}

KeyFeed::KeyFeed(Environment& environment, transport::Url url, Task on_keys,
                 Function<void(const Exchange&)> retry)
    : environment_(environment),
      url_(std::move(url)),
      on_keys_(std::move(on_keys)),
      retry_(std::move(retry)),
      issuer_(environment.shared.issuers.at(url_)),
      client_(environment.loop, url_, key_fetch_limits(environment.runtime.limits), {},
              {.keeps_connections = false, .accept = "application/jwk-set+json, application/json, */*"}),
      deadline_(environment.runtime.timers),
      refresh_(environment.runtime.timers) {
  issuer_->subscribe(this, [&loop = environment.loop, weak = std::weak_ptr(self_)] {
    loop.post([weak] {
      if (const auto self = weak.lock()) (*self)->catch_up();
    });
  });
  seen_ = issuer_->state();
  if (seen_.document) keys_ = config::parse_jwk_set(*seen_.document);
  schedule();
}

KeyFeed::~KeyFeed() {
  issuer_->unsubscribe(this);
  if (fetch_) issuer_->give_up();
}

bool KeyFeed::hold(const Exchange& exchange, const std::string& key_id) {
  const bool has_waited = retried_.exchange.get() == exchange.get();
  if (has_waited && (seen_.fetches_ended >= retried_.last_fetch || seen_.failures > 0)) return false;
  if (waiters_.size() >= kMostKeyWaiters) return false;
  const IssuerKeys::State state = issuer_->state();
  // If another loop has just fetched, word of that is on its way, and the request is retried then.
  if (state.fetches_ended == seen_.fetches_ended) {
    const IssuerKeys::Turn turn = issuer_->claim_for_unknown_key(now());
    if (turn == IssuerKeys::Turn::yours) fetch(key_id);
    if (turn == IssuerKeys::Turn::refused && issuer_->state().fetches_ended == seen_.fetches_ended)
      return false;
  }
  const std::uint64_t next_fetch = state.fetches_ended + (state.is_fetching ? 2 : 1);
  waiters_[exchange.get()] = {exchange, has_waited ? retried_.last_fetch : next_fetch};
  exchange->on_abandoned([this, key = exchange.get()] { waiters_.erase(key); });
  return true;
}

void KeyFeed::release() {
  for (const auto& [key, waiter] : std::map(waiters_)) {
    if (waiters_.erase(key) == 0) continue;
    waiter.exchange->on_abandoned({});
    retried_ = waiter;
    retry_(waiter.exchange);
  }
  retried_ = {};
}

void KeyFeed::catch_up() {
  const IssuerKeys::State before = std::exchange(seen_, issuer_->state());
  const bool has_changed = seen_.document != before.document;
  if (has_changed) keys_ = config::parse_jwk_set(*seen_.document);
  schedule();
  if (has_changed || (before.fetches_ended == 0 && has_settled())) on_keys_();
  release();
}

void KeyFeed::schedule() {
  const Duration delay = std::chrono::ceil<Duration>(std::max(seen_.refresh_at, now()) - now());
  // If the turn goes to another feed, the end of its fetch starts this timer again.
  refresh_.start(delay, [this] {
    if (issuer_->claim_scheduled(std::max(now(), seen_.refresh_at)) == IssuerKeys::Turn::yours) fetch({});
  });
}

void KeyFeed::fetch(std::string wanted_id) {
  environment_.stats.jwks_fetches.add(1);
  deadline_.start(kKeyFetchTimeout,
                  [this] { fail(concat("it did not answer within ", format_duration(kKeyFetchTimeout))); });
  fetch_ = client_.post({.target = url_.target.empty() ? "/" : url_.target, .is_get = true},
                        [this, wanted_id = std::move(wanted_id)](transport::HttpReply reply) {
                          on_reply(std::move(reply), wanted_id);
                        });
}

void KeyFeed::on_reply(transport::HttpReply reply, const std::string& wanted_id) {
  if (const std::string cause = key_fetch_failure(reply); !cause.empty()) return fail(cause);
  const config::KeySet set = config::parse_jwk_set(reply.body);
  if (set.keys.empty()) return fail("the reply is not a JWK set with a usable signature key");
  const IssuerKeys::State state = issuer_->state();
  if (!state.document || *state.document != reply.body || state.failures > 0) {
    environment_.log(set.unusable > 0 ? LogLevel::warning : LogLevel::info, "gateway", "fetched the keys at ",
                     url_.display(), ": ", set.keys.size(), " usable, ", set.unusable, " unusable");
  }
  const auto has_wanted = [&](const config::KeySet& each) {
    return std::ranges::count(each.keys, wanted_id, &config::PublicKey::id) > 0;
  };
  const bool found_key = !wanted_id.empty() && has_wanted(set) && !has_wanted(keys_);
  issuer_->succeed(std::move(reply.body), now() + key_set_lifetime(reply.header("cache-control")), found_key);
  end_fetch();
}

void KeyFeed::fail(std::string_view cause) {
  environment_.stats.jwks_failures.add(1);
  environment_.log(LogLevel::warning, "gateway", "cannot fetch the keys at ", url_.display(), ": ", cause,
                   keys_.keys.empty() ? "; callers with a JWT get 503 until it answers"
                                      : "; the last good keys stay in use");
  issuer_->fail(now());
  end_fetch();
}

void KeyFeed::end_fetch() {
  deadline_.stop();
  fetch_.reset();
}

}  // namespace rpcgate::gateway
