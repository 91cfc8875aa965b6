#pragma once

#include <string>
#include <vector>

#include "codec/codec.hpp"
#include "dialect/peer.hpp"

/// HTTP bodies, in either direction. One holds one message, unless its dialect batches: then it holds one a
/// line or, in a binary codec, an array of them.
namespace rpcgate::gateway {

class BodyWriter {
 public:
  BodyWriter(const dialect::Dialect& dialect, const codec::Codec& codec)
      : batches_(dialect.batches_lines),
        appends_newline_(dialect.ends_with_newline && !codec.binary),
        codec_(codec) {}

  std::string_view media_type() const {
    return batches_ && !codec_.binary ? "text/plain; charset=utf-8" : codec_.media_type;
  }
  std::size_t size() const { return size_; }

  /// May throw a Refusal.
  void add(const Value& message);
  std::string take();

 private:
  bool batches_;
  bool appends_newline_;
  const codec::Codec& codec_;
  std::string text_;
  std::vector<Value> binary_batch_;
  std::size_t size_ = 0;
};

/// Gives the peer each message. Returns why the first unreadable one was so, if there is one.
FaultRef deliver_body(dialect::Peer& peer, const codec::Codec& codec, std::string body);

}  // namespace rpcgate::gateway
