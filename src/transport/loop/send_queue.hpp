#pragma once

#include <sys/uio.h>

#include <cstddef>
#include <deque>
#include <span>
#include <string>
#include <string_view>

namespace rpcgate::transport {

/// Bytes waiting for the kernel, in chunks: each is copied at most once, and its memory goes once it is sent.
class SendQueue {
 public:
  void append(std::string_view data);
  void adopt(std::string data);
  /// Points `pieces` at the front of the queue, and returns those that it used.
  std::span<iovec> gather(std::span<iovec> pieces);
  void consume(std::size_t count);

  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }

 private:
  std::deque<std::string> chunks_;
  std::size_t front_sent_ = 0;
  std::size_t size_ = 0;
};

}  // namespace rpcgate::transport
