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
void fuzz_charset(std::string_view input);
void fuzz_media_type(std::string_view input);
void fuzz_page_request(std::string_view input);
/// A schema, a line break, and a value to check.
void fuzz_schema(std::string_view input);
/// A regular expression, a line break, and a text to search.
void fuzz_pattern(std::string_view input);
/// The first byte is the size of the pieces that the rest arrives in.
void fuzz_framing(transport::FramingKind kind, std::string_view input);
/// The first byte chooses the coding, and the size of the pieces.
void fuzz_content_coding(std::string_view input);
/// The first byte is the size of the pieces.
void fuzz_events(std::string_view input);
/// The input serves as a body, a Retry-After and a Location.
void fuzz_refusal(std::string_view input);
/// A script: see peer.cpp.
void fuzz_peer(const dialect::Dialect& dialect, std::string_view input);
void fuzz_key_file(std::string_view input);
void fuzz_config(std::string_view input);
/// In these two also, the first byte is the size of the pieces.
void fuzz_websocket(bool is_server, std::string_view input);
void fuzz_http(bool is_request, std::string_view input);
void fuzz_url(std::string_view input);
void fuzz_regexp(std::string_view input);
void fuzz_base64(std::string_view input);
void fuzz_ip_address(std::string_view input);
void fuzz_traceparent(std::string_view input);

inline void require(bool holds, std::string_view rule) {
  if (holds) return;
  std::cerr << "broken rule: " << rule << '\n';
  std::abort();
}

/// Takes the first byte off `input`, as a size from 1 to 32.
inline std::size_t take_piece_size(std::string_view& input) {
  if (input.empty()) return 1;
  const std::size_t size = static_cast<unsigned char>(input[0]) % 32 + 1;
  input.remove_prefix(1);
  return size;
}

/// Takes the first line off `text`.
inline std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return line;
}

}  // namespace rpcgate::fuzz
