#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

/// Turns JSON text in the other encodings that tools write into UTF-8.
namespace rpcgate::codec {

enum class Charset { utf8, utf16le, utf16be, utf32le, utf32be, windows1252 };

/// Tells UTF-16 and UTF-32 by a byte-order mark, or by the zero bytes of the first character, which in JSON
/// is ASCII. Any other text counts as UTF-8.
Charset sniff_charset(std::string_view text);

/// Whether a `charset` parameter names Latin-1 or Windows-1252. Browsers take both for the latter.
bool is_latin1_label(std::string_view label);

/// Drops a byte-order mark. Gives nothing if `text` is not in that charset, which must not be UTF-8. It stops
/// early once the output is longer than `limit`.
std::optional<std::string> to_utf8(std::string_view text, Charset charset, std::size_t limit);

}  // namespace rpcgate::codec
