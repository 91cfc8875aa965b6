#pragma once

#include <cstdint>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "core/timer.hpp"
#include "transport/url.hpp"

namespace rpcgate::gateway {

/// What all loops know of one `jwks_url`, and whose turn it is to fetch it. It does no I/O. Fetches run one
/// at a time, and are numbered from 1.
class IssuerKeys {
 public:
  /// Unknown keys may cause this many fetches at once, and then one in each interval.
  static constexpr int kBurst = 3;
  static constexpr Duration kDemandInterval{5000};

  struct State {
    /// The last good key set, or null. It is shared as text, and each loop parses it for itself.
    std::shared_ptr<const std::string> document;
    std::uint64_t fetches_ended = 0;
    /// How many fetches have failed since the last good one.
    unsigned failures = 0;
    bool is_fetching = false;
    TimePoint refresh_at;
  };

  enum class Turn { yours, taken, refused };

  State state() const;
  /// `notify` is called whenever a fetch ends, on any thread and under a lock.
  void subscribe(const void* owner, Task notify);
  void unsubscribe(const void* owner);

  /// Whoever gets the turn must end it with succeed(), fail() or give_up().
  Turn claim_scheduled(TimePoint now);
  Turn claim_for_unknown_key(TimePoint now);
  /// A fetch that `found_key` was caused by a real rotation, so it does not count toward the bound.
  void succeed(std::string document, TimePoint refresh_at, bool found_key);
  void fail(TimePoint now);
  void give_up();

 private:
  void end_turn();

  mutable std::mutex mutex_;
  State state_;
  /// When the whole burst will be allowed again.
  TimePoint rested_at_;
  std::map<const void*, Task> subscribers_;
};

/// Gives every listener on every loop the same IssuerKeys for a URL.
class Issuers {
 public:
  std::shared_ptr<IssuerKeys> at(const transport::Url& url);

 private:
  std::mutex mutex_;
  std::list<std::pair<transport::Url, std::weak_ptr<IssuerKeys>>> known_;
};

}  // namespace rpcgate::gateway
