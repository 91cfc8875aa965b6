#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace rpcgate {

/// A method or property: `book.list` is {"book", "list"}. Empty for the target itself.
using Path = std::vector<std::string>;

Path split_path(std::string_view dotted);
std::string join_path(const Path& path);

/// The first segment that must not reach a worker, or null: a name that every JavaScript object inherits a
/// way out through, or one with a dot, which some dialects would split again.
const std::string* find_blocked_segment(const Path& path);
/// Throws a Refusal that names that segment, if there is one.
void refuse_blocked_segment(const Path& path);

/// Whether this member of a JavaScript function gives the function's source.
bool reveals_source(std::string_view member);
/// Every JavaScript function has a `name`, which is a string. This tells whether the segment at `index` may
/// be a method of that string with which one call can keep a worker busy for ever, as `pay.name.search` can.
bool is_costly_string_method(const Path& path, std::size_t index);
/// Whether every JavaScript function has this member, as it has `apply`.
bool is_inherited_by_functions(std::string_view member);

}  // namespace rpcgate
