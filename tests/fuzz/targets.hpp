#pragma once

#include <algorithm>
#include <cstdlib>
#include <iostream>
#include <string_view>

#include "codec/codec.hpp"
#include "dialect/dialect.hpp"
#include "transport/channel.hpp"

/// Each target takes one input, and aborts if a rule that must hold for any input does not.
namespace rpcgate::fuzz {

void fuzz_json(std::string_view input);
void fuzz_codec(const codec::Codec& codec, std::string_view input);
/// A schema, a line break, and a value to check.
void fuzz_schema(std::string_view input);
/// The first byte is the size of the pieces that the rest arrives in.
void fuzz_framing(transport::FramingKind kind, std::string_view input);
/// A script: see peer.cpp.
void fuzz_peer(const dialect::Dialect& dialect, std::string_view input);
void fuzz_config(std::string_view input);

inline void require(bool holds, std::string_view rule) {
  if (holds) return;
  std::cerr << "broken rule: " << rule << '\n';
  std::abort();
}

/// Takes the first line off `text`.
inline std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return line;
}

}  // namespace rpcgate::fuzz
