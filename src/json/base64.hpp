#pragma once

#include <optional>
#include <string>
#include <string_view>

/// How bytes travel in JSON: RFC 4648's standard alphabet.
namespace rpcgate::json {

/// Appends the encoded bytes, with padding.
void append_base64(std::string& out, std::string_view raw);

/// Padding is optional. Nothing if the text is not base64.
std::optional<std::string> decode_base64(std::string_view text);

}  // namespace rpcgate::json
