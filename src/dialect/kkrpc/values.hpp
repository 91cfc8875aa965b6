#pragma once

#include "dialect/outgoing_message.hpp"

/// Converts between kkrpc's markers and live values. Each pass may throw a Refusal.
namespace rpcgate::dialect::kkrpc {

class KkrpcPeer;

Value read_value(KkrpcPeer& peer, const Value& wire);
/// Reads each argument as read_value() does, and also opens value envelopes and finds callbacks.
Value read_arguments(KkrpcPeer& peer, const Value& wire);
/// References among an error's fields are released.
Fault read_fault(KkrpcPeer& peer, const Value& error);

class ValueWriter {
 public:
  ValueWriter(KkrpcPeer& peer, OutgoingMessage& outgoing) : peer_(peer), outgoing_(outgoing) {}

  /// Writes a result, a stream's item or the value of a set.
  Value write(const Value& value);
  Value write_arguments(const Value& params);

 private:
  Value write_checked(const Value& value);
  Value write_argument(const Value& value);
  Value write_reference(const Value& live);
  Value write_stream(const Value& live);

  KkrpcPeer& peer_;
  OutgoingMessage& outgoing_;
};

}  // namespace rpcgate::dialect::kkrpc
