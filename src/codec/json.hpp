#pragma once

#include "codec/codec.hpp"

namespace rpcgate::codec {

/// Line breaks between tokens become spaces, so that any slice fits on one line.
Decoded decode_json(std::string frame, DepthLimit depth);

/// For a format that is written in JSON, and has its own idea of an outline.
Decoded decode_json_with(decltype(Codec::outline) outline, std::string frame, DepthLimit depth);

Value outline_json(std::string_view head, std::string_view tail);

/// Slices are copied as they are, and rich values take their plain form. Undefined is left out as a member,
/// and is null anywhere else.
void encode_json(const Value& message, std::string& out);

std::string to_json(const Value& value);

inline constexpr Codec kJson{"json", "application/json", decode_json, encode_json, outline_json};

}  // namespace rpcgate::codec
