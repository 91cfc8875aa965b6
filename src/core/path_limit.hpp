#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include "core/fault.hpp"
#include "core/limits.hpp"
#include "core/path.hpp"

/// The limit on method names and property paths. A segment takes one byte in a message and dozens in memory,
/// so `message_size` alone is not enough.
namespace rpcgate {

/// The most bytes that a path may have, written as a dotted name.
inline constexpr std::size_t kMostPathBytes = 4 * kKiB;
inline constexpr std::size_t kMostPathSegments = 128;

Fault path_too_long();

/// Refuses a dotted name that is past the limit.
void require_short_name(std::string_view dotted);
/// Splits a name that a peer sent, unless it is past the limit.
Path read_dotted_path(std::string_view dotted);

/// The items of an array of segments, unless there are too many.
std::vector<Value> listed_segments(const Value& array);
/// Those items as a path, unless it is too long. A number stands for its text.
Path read_listed_path(const std::vector<Value>& segments);

/// Puts `prefix` before `path`. False if the two add up to more than the limit.
[[nodiscard]] bool prepend_path(const Path& prefix, Path& path);

}  // namespace rpcgate
