#pragma once

#include "codec/codec.hpp"

/// SuperJSON: `{"json": plain data, "meta": {"values": {path: [type]}, "referentialEqualities": ...}}`.
namespace rpcgate::codec {

/// Takes a plain JSON frame too. The parts that `meta` does not annotate stay slices of the frame.
Decoded decode_superjson(std::string frame, DepthLimit depth);

/// Rich values that SuperJSON has no type for take their plain form.
void encode_superjson(const Value& message, std::string& out);

/// Refuses a member named `__proto__`, `constructor` or `prototype`, which the package reads but cannot
/// write.
void require_returnable_in_superjson(const Value& message);

Value outline_superjson(std::string_view head, std::string_view tail);

inline constexpr Codec kSuperjson{"superjson", "application/json", decode_superjson, encode_superjson,
                                  outline_superjson};

}  // namespace rpcgate::codec
