#pragma once

#include <utility>
#include <vector>

#include "codec/codec.hpp"
#include "gateway/environment.hpp"

namespace rpcgate::gateway {

/// While it lives, the calls that start are of one batch, or of none. A batch has one caller.
class BatchScope {
 public:
  BatchScope(Environment& environment, bool is_batch)
      : current_(environment.batch),
        outer_(std::exchange(current_, is_batch ? ++environment.last_batch : 0)) {}
  BatchScope(const BatchScope&) = delete;
  BatchScope& operator=(const BatchScope&) = delete;
  ~BatchScope() { current_ = outer_; }

 private:
  std::uint64_t& current_;
  std::uint64_t outer_;
};

/// Requests that are to leave as one JSON-RPC batch.
class OutgoingBatch {
 public:
  bool empty() const { return requests_.empty(); }

  /// Returns false, and adds nothing, if the batch would then pass `limit` bytes. Throws a Refusal if the
  /// codec cannot express the request, so that it falls on that call alone.
  bool add(const Value& request, const codec::Codec& codec, std::size_t limit) {
    constexpr std::size_t kMostPunctuation = 5;
    std::string trial;
    codec.encode(request, trial);
    if (bytes_ + trial.size() + kMostPunctuation > limit) return false;
    bytes_ += trial.size() + kMostPunctuation;
    requests_.push_back(request);
    return true;
  }

  /// Gives the message to send, which is no array if there is only one request.
  Value take() {
    bytes_ = 0;
    std::vector<Value> requests = std::exchange(requests_, {});
    return requests.size() == 1 ? requests.front() : Value::array(std::move(requests));
  }

 private:
  std::vector<Value> requests_;
  std::size_t bytes_ = 0;
};

}  // namespace rpcgate::gateway
