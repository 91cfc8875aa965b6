#include "transport/loop/send_queue.hpp"

#include <algorithm>

#include "core/limits.hpp"
#include "transport/byte_stream.hpp"

namespace rpcgate::transport {
namespace {

constexpr std::size_t kChunk = 16 * kKiB;
// This leaves room behind a large piece for a delimiter, or for the head of the next piece.
constexpr std::size_t kSlack = 256;

}  // namespace

void SendQueue::append(std::string_view data) {
  size_ += data.size();
  if (!chunks_.empty()) {
    std::string& last = chunks_.back();
    const std::size_t fitting = std::min(data.size(), last.capacity() - last.size());
    last.append(data.substr(0, fitting));
    data.remove_prefix(fitting);
  }
  if (data.empty()) return;
  const std::size_t capacity = std::max(data.size() + kSlack, chunks_.empty() ? kSmallBuffer : kChunk);
  chunks_.emplace_back().reserve(capacity);
  chunks_.back().append(data);
}

void SendQueue::adopt(std::string data) {
  if (data.size() < kChunk) return append(data);
  size_ += data.size();
  chunks_.push_back(std::move(data));
}

std::span<iovec> SendQueue::gather(std::span<iovec> pieces) {
  pieces = pieces.first(std::min(pieces.size(), chunks_.size()));
  std::size_t sent = front_sent_;
  auto chunk = chunks_.begin();
  for (iovec& piece : pieces) {
    piece = {chunk->data() + sent, chunk->size() - sent};
    sent = 0;
    ++chunk;
  }
  return pieces;
}

void SendQueue::consume(std::size_t count) {
  size_ -= count;
  front_sent_ += count;
  while (!chunks_.empty() && front_sent_ >= chunks_.front().size()) {
    front_sent_ -= chunks_.front().size();
    chunks_.pop_front();
  }
}

}  // namespace rpcgate::transport
