#pragma once

#include <cstddef>
#include <string>
#include <string_view>

/// Readers disagree on what ends a line. Besides LF and CR, Node's readline takes U+2028 and U+2029, and
/// Python's splitlines and Java's Scanner take U+0085 as well. JSON allows those three raw in a string.
namespace rpcgate::json {

bool is_one_line(std::string_view json);

/// Rewrites the JSON that starts at `from` so that every reader sees one line and the same value.
void make_one_line(std::string& text, std::size_t from = 0);

}  // namespace rpcgate::json
