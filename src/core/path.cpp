#include "core/path.hpp"

#include <algorithm>
#include <array>

namespace rpcgate {
namespace {
constexpr std::array<std::string_view, 7> kInheritedNames{
    "__proto__",        "prototype",        "constructor",     "__defineGetter__",
    "__defineSetter__", "__lookupGetter__", "__lookupSetter__"};
}

Path split_path(std::string_view dotted) {
  Path path;
  path.reserve(static_cast<std::size_t>(std::ranges::count(dotted, '.')) + 1);
  for (;;) {
    const std::size_t dot = dotted.find('.');
    path.emplace_back(dotted.substr(0, dot));
    if (dot == std::string_view::npos) return path;
    dotted.remove_prefix(dot + 1);
  }
}

std::string join_path(const Path& path) {
  std::string dotted;
  for (const std::string& segment : path) {
    if (&segment != path.data()) dotted += '.';
    dotted += segment;
  }
  return dotted;
}

const std::string* find_blocked_segment(const Path& path) {
  for (const std::string& segment : path) {
    const bool inherited = std::ranges::find(kInheritedNames, segment) != kInheritedNames.end();
    if (inherited || segment.find('.') != std::string::npos) return &segment;
  }
  return nullptr;
}

}  // namespace rpcgate
