#pragma once

#include <string>
#include <string_view>

namespace rpcgate::schema {

/// Respells a regular expression so that PCRE2, with the options that Pattern sets, gives it JavaScript's
/// meaning. What JavaScript lacks, such as `(?i)` or `(?P<name>`, is passed on, and so are mistakes.
std::string to_pcre2_syntax(std::string_view source);

}  // namespace rpcgate::schema
