#pragma once

#include <list>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/timer.hpp"
#include "gateway/site/content.hpp"
#include "transport/http/deflater.hpp"

namespace rpcgate::gateway {

/// Compresses pages, one slice in each turn of the loop, and keeps those that were used last.
class GzipCache {
 public:
  /// It is given nothing if the file shrank while it was read.
  using Waiter = Function<void(const std::optional<Content>&)>;

  explicit GzipCache(Timers& timers) : next_turn_(timers) {}

  /// False if the content is too small to gain, is too large to keep, or would have to wait long.
  bool takes(const std::string& key, const Content& content) const;
  /// `key` must change whenever the content does. The waiter may be called before this returns.
  void compress(const std::string& key, const Content& content, Waiter waiter);

 private:
  struct Entry {
    std::string key;
    Content gzip;
  };

  struct Job {
    Job(std::string job_key, Content source) : key(std::move(job_key)), content(std::move(source)) {}

    std::string key;
    Content content;
    std::size_t offset = 0;
    transport::Deflater deflater;
    std::string output;
    std::vector<Waiter> waiters;
  };

  void work();
  void keep(const std::string& key, const Content& gzip);

  /// The one that was used last comes first.
  std::list<Entry> entries_;
  std::map<std::string, std::list<Entry>::iterator> index_;
  std::size_t kept_bytes_ = 0;
  std::list<Job> jobs_;
  Timer next_turn_;
};

}  // namespace rpcgate::gateway
