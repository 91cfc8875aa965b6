#include "gateway/site/gzip_cache.hpp"

#include <algorithm>

namespace rpcgate::gateway {
namespace {

constexpr std::size_t kSmallestToCompress = 256;
constexpr std::size_t kGzipCacheBytes = 16 * kKiB * kKiB;
constexpr std::size_t kGzipEntryOverhead = 512;
constexpr std::size_t kGzipSlice = 32 * kKiB;
constexpr std::size_t kMostGzipJobs = 8;

}  // namespace

bool GzipCache::takes(const std::string& key, const Content& content) const {
  if (content.size() < kSmallestToCompress || content.size() > kGzipCacheBytes) return false;
  return jobs_.size() < kMostGzipJobs || index_.contains(key) ||
         std::ranges::count(jobs_, key, &Job::key) != 0;
}

void GzipCache::compress(const std::string& key, const Content& content, Waiter waiter) {
  if (const auto kept = index_.find(key); kept != index_.end()) {
    entries_.splice(entries_.begin(), entries_, kept->second);
    return waiter(kept->second->gzip);
  }
  auto job = std::ranges::find(jobs_, key, &Job::key);
  if (job == jobs_.end()) job = jobs_.emplace(jobs_.end(), key, content);
  job->waiters.push_back(std::move(waiter));
  if (!next_turn_.running()) next_turn_.start({}, [this] { work(); });
}

void GzipCache::work() {
  // The job leaves the list first, because a waiter's answer may bring on its connection's next request.
  std::list<Job> current;
  current.splice(current.end(), jobs_, jobs_.begin());
  Job& job = current.front();
  const std::string slice =
      job.content.read(job.offset, std::min(kGzipSlice, job.content.size() - job.offset));
  job.offset += slice.size();
  const bool is_whole = job.offset == job.content.size();
  job.deflater.feed(slice, is_whole, job.output);
  // Jobs take turns, so that a small file does not wait for a large one.
  if (!is_whole && !slice.empty()) jobs_.splice(jobs_.end(), current);
  if (!jobs_.empty()) next_turn_.start({}, [this] { work(); });
  if (current.empty()) return;

  job.output.shrink_to_fit();
  std::optional<Content> gzip;
  if (is_whole) keep(job.key, gzip.emplace(std::move(job.output)));
  for (const Waiter& waiter : job.waiters) waiter(gzip);
}

void GzipCache::keep(const std::string& key, const Content& gzip) {
  index_[key] = entries_.insert(entries_.begin(), {key, gzip});
  kept_bytes_ += gzip.size() + kGzipEntryOverhead;
  while (kept_bytes_ > kGzipCacheBytes && entries_.size() > 1) {
    kept_bytes_ -= entries_.back().gzip.size() + kGzipEntryOverhead;
    index_.erase(entries_.back().key);
    entries_.pop_back();
  }
}

}  // namespace rpcgate::gateway
