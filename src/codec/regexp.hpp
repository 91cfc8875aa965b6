#pragma once

#include <string_view>

namespace rpcgate::codec {

/// Throws a Refusal unless JavaScript's `new RegExp` is sure to take `/source/flags`. The grammar is that of
/// ECMAScript 2024 with its Annex B, less the set operations of the `v` flag and the rarer `\p` names.
void require_readable_regexp(std::string_view literal);

}  // namespace rpcgate::codec
