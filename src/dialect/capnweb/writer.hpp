#pragma once

#include <unordered_map>

#include "dialect/outgoing_message.hpp"

namespace rpcgate::dialect::capnweb {

class CapnWebPeer;

/// Turns values into expressions. Each member may throw a Refusal.
class ExpressionWriter {
 public:
  /// For values that hold nothing live. A Blob, which needs a pipe, takes its plain form.
  ExpressionWriter() = default;
  ExpressionWriter(CapnWebPeer& peer, OutgoingMessage& outgoing) : peer_(&peer), outgoing_(&outgoing) {}

  Value write(const Value& value, std::size_t depth = 0);
  /// `["pipeline", id, path, arguments]`, for a call or a get.
  Value write_call(std::int64_t id, const Call& call);

 private:
  struct Written {
    /// Keeps the address that it is listed under from being used again.
    Value tree;
    Value expression;
    /// The deepest place at which it is known to fit.
    std::size_t depth;
  };

  /// A tree that a value holds many times is written once, and the expression is shared in the same way.
  Value write_shared(const Value& tree, std::size_t depth);
  Value write_afresh(const Value& value, std::size_t depth);
  Value write_rich(const Rich& rich, std::size_t depth);
  Value write_blob(const Rich& blob);
  Value write_target(const Value& live);

  CapnWebPeer* peer_ = nullptr;
  OutgoingMessage* outgoing_ = nullptr;
  std::unordered_map<const void*, Written> written_;
  std::size_t blobs_ = 0;
};

/// A fault as a value: an error, or whatever was thrown.
Value fault_as_value(const Fault& fault);
/// What `reject` and `abort` carry.
Fault value_as_fault(const Value& thrown, const Value& expression);

}  // namespace rpcgate::dialect::capnweb
