#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "core/promise.hpp"
#include "dialect/recent_ids.hpp"

namespace rpcgate::dialect {

class PeerCore;
class Protocol;

/// A call that the other side has yet to answer.
struct SentRequest {
  Rc<Promise> result;
  Path path;
  /// Stands for `path` in a dialect whose methods have one name, since a short string allocates nothing.
  std::string method;
};

/// The calls that a peer has sent, by the ids that their replies will name.
class AwaitedReplies {
 public:
  AwaitedReplies(PeerCore& peer, Protocol& protocol) : peer_(peer), protocol_(protocol) {}

  std::int64_t next_id() { return ++last_id_; }
  std::int64_t last_id() const { return last_id_; }
  std::size_t size() const { return others_.size() + (first_ ? 1 : 0); }
  bool empty() const { return !first_ && others_.empty(); }
  bool contains(const std::string& id) const { return find(id) != nullptr; }
  std::vector<std::string> ids() const;

  /// `id` must be free. The entry goes when the result settles, however that happens.
  void add(std::string id, SentRequest request);
  std::optional<SentRequest> take(const std::string& id);
  /// Takes the request of a one-shot link, whose reply need not name it.
  std::optional<SentRequest> take_only();

  /// Notes a request whose reply is of no interest.
  void ignore(std::string id) { ignored_.add(std::move(id)); }
  /// Whether this is one of the last requests that ended without their replies.
  bool was_given_up(const std::string& id) const { return failed_.contains(id) || ignored_.contains(id); }
  /// Tells the log of a reply that no call waits for. `fault` is its error, if it has one.
  void report_unclaimed(const std::string& id, const FaultRef& fault = {}) const;

 private:
  friend class PeerCore;

  struct Entry {
    std::string id;
    SentRequest request;
  };

  const SentRequest* find(const std::string& id) const;
  void fail_all(const FaultRef& reason);
  void end_pipelining();
  void extend_timeouts();
  /// An empty id stands for the only call, if there is just one.
  void extend_timeout_of(const std::string& id);

  PeerCore& peer_;
  Protocol& protocol_;
  std::int64_t last_id_ = 0;
  /// One request needs no table, and most connections await only one at a time.
  std::optional<Entry> first_;
  std::unordered_map<std::string, SentRequest> others_;
  RecentIds failed_;
  RecentIds ignored_;
};

}  // namespace rpcgate::dialect
