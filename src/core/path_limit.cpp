#include "core/path_limit.hpp"

#include <algorithm>

namespace rpcgate {
namespace {

bool is_within_limit(const Path& path) {
  std::size_t bytes = 0;
  for (const std::string& segment : path) bytes += segment.size() + 1;
  return path.size() <= kMostPathSegments && bytes <= kMostPathBytes + 1;
}

}  // namespace

Fault path_too_long() {
  return make_fault(Code::too_large, "a method name or property path may have at most ", kMostPathBytes,
                    " bytes and ", kMostPathSegments, " segments");
}

void require_short_name(std::string_view dotted) {
  if (dotted.size() < kMostPathSegments) return;
  if (dotted.size() > kMostPathBytes ||
      static_cast<std::size_t>(std::ranges::count(dotted, '.')) >= kMostPathSegments)
    throw Refusal(path_too_long());
}

Path read_dotted_path(std::string_view dotted) {
  require_short_name(dotted);
  return split_path(dotted);
}

std::vector<Value> listed_segments(const Value& array) {
  // Each item and its comma take two bytes, so a short array need not be counted first.
  if (array.weight() > 2 * kMostPathSegments && array.at(kMostPathSegments).defined())
    throw Refusal(path_too_long());
  return array.items();
}

Path read_listed_path(const std::vector<Value>& segments) {
  Path path;
  path.reserve(segments.size());
  for (const Value& segment : segments)
    path.push_back(segment.is(Kind::string) ? segment.text() : std::string(segment.json()));
  if (!is_within_limit(path)) throw Refusal(path_too_long());
  return path;
}

bool prepend_path(const Path& prefix, Path& path) {
  path.insert(path.begin(), prefix.begin(), prefix.end());
  return is_within_limit(path);
}

}  // namespace rpcgate
