#pragma once

#include "dialect/outgoing_message.hpp"

/// Async iterables: `sq` records grant credit or stop a stream, and `sr` records carry its items and end.
namespace rpcgate::dialect::kkrpc {

class KkrpcPeer;

/// The stream that the other side calls `id`.
Value receive_iterable(KkrpcPeer& peer, const Value& id);
/// The id under which the other side can pull the stream.
Value offer_iterable(KkrpcPeer& peer, Rc<Stream> stream, OutgoingMessage& outgoing);

void on_stream_request(KkrpcPeer& peer, const Value& record);
void on_stream_response(KkrpcPeer& peer, const Value& record);

}  // namespace rpcgate::dialect::kkrpc
