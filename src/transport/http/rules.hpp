#pragma once

#include <optional>
#include <string_view>

#include "transport/http/parser.hpp"

/// What RFC 9112 forbids and Beast lets pass. A proxy in front may read such a message in another way.
namespace rpcgate::transport {

struct HttpViolation {
  std::string_view cause;
  /// What a server answers.
  unsigned status = 400;
};

/// Checks the target and Host. If the target is a whole URL, its authority then replaces Host.
std::optional<HttpViolation> settle_target(HttpHead& request);

/// A body's only transfer coding may be `chunked`. `is_chunked` is whether Beast will read it so.
std::optional<HttpViolation> check_transfer_coding(const HttpHead& head, bool is_chunked);

/// Whether a line of `lines` goes on with the one before (obs-fold).
bool has_folded_line(std::string_view lines);

/// Whether `text` has a control character other than a tab.
bool has_control_character(std::string_view text);

}  // namespace rpcgate::transport
