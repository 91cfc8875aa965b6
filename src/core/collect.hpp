#pragma once

#include "core/promise.hpp"
#include "core/stream.hpp"

/// Reads streams to their end, for links that can only carry a whole value.
namespace rpcgate {

/// Settles `whole` with the value, in which the body of each Request and Response has become bytes and, if
/// `traits` has kStreams, each other stream an array. All of it must fit `message_size`. Settling `whole`
/// from outside cancels the streams.
void collect_streams(const Value& value, unsigned traits, const Rc<Promise>& whole);

/// Settles `whole` with the joined bytes of one stream of chunks.
void collect_bytes(Rc<Stream> chunks, const Rc<Promise>& whole);

}  // namespace rpcgate
