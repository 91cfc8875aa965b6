#pragma once

#include <optional>
#include <string_view>

/// Whether JavaScript's `new URL` takes a text, by the WHATWG URL Standard. Decoders call it on what they are
/// sent, and do not survive its throwing.
namespace rpcgate {

struct UrlFacts {
  bool has_credentials = false;
  /// The host, if it is read as a domain name. A view of the text.
  std::string_view domain;
};

/// Takes what `URL.href` writes, and refuses some other spellings that `new URL` would take. Whether the
/// domain's `xn--` labels are valid is left to require_readable_url.
std::optional<UrlFacts> inspect_url(std::string_view text);

/// Throws a Refusal unless `new URL` is sure to take the text.
void require_readable_url(std::string_view text);

}  // namespace rpcgate
