#pragma once

#include <cstdint>

#include "codec/codec.hpp"

namespace rpcgate::codec {

/// `bin` becomes bytes and a timestamp a date, to the millisecond. Integer keys become names.
Decoded decode_msgpack(std::string frame, DepthLimit depth);

/// Rich values that MessagePack has no type for take their plain form. A number is never rounded to an
/// infinity, nor an integer to another.
void encode_msgpack(const Value& message, std::string& out);

/// MessagePack cannot be read from the middle, so `tail` is of no use.
Value outline_msgpack(std::string_view head, std::string_view tail);

inline constexpr std::int8_t kMsgpackTimestamp = -1;

inline constexpr Codec kMsgpack{"msgpack",      "application/msgpack", decode_msgpack,
                                encode_msgpack, outline_msgpack,       true};

}  // namespace rpcgate::codec
