#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace rpcgate::json {

/// Appends `text` as a JSON string. Bytes that are not UTF-8 become U+FFFD, so the output is always valid;
/// a lone surrogate, as unquote() stores it, becomes its escape again.
void append_quoted(std::string& out, std::string_view text);
std::string quote(std::string_view text);

/// The text of a valid JSON string, given with its quotes. A lone surrogate is stored in three bytes (WTF-8).
std::string unquote(std::string_view quoted);

bool is_utf8(std::string_view text);
/// What unquote() gave, with U+FFFD for each lone surrogate.
std::string well_formed(std::string_view text);

/// The length of the valid multi-byte UTF-8 sequence that `text` starts with, or 0.
std::size_t utf8_sequence_length(std::string_view text);

}  // namespace rpcgate::json
