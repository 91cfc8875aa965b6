#pragma once

#include "dialect/parcel.hpp"

namespace rpcgate::dialect::capnweb {

class CapnWebPeer;

/// Turns values into expressions. Each member may throw a Refusal.
class ExpressionWriter {
 public:
  /// For values that hold nothing live. A Blob, which needs a pipe, takes its plain form.
  ExpressionWriter() = default;
  ExpressionWriter(CapnWebPeer& peer, Parcel& parcel) : peer_(&peer), parcel_(&parcel) {}

  Value write(const Value& value, std::size_t depth = 0);
  /// `["pipeline", id, path, arguments]`, for a call or a get.
  Value write_call(std::int64_t id, const Call& call);

 private:
  Value write_rich(const Rich& rich, std::size_t depth);
  Value write_blob(const Rich& blob);
  Value write_target(const Value& live);

  CapnWebPeer* peer_ = nullptr;
  Parcel* parcel_ = nullptr;
};

/// A fault as a value: an error, or whatever was thrown.
Value fault_as_value(const Fault& fault);
/// What `reject` and `abort` carry.
Fault value_as_fault(const Value& thrown, const Value& expression);

}  // namespace rpcgate::dialect::capnweb
