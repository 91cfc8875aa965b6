#include "core/path.hpp"

#include <algorithm>
#include <array>

#include "core/fault.hpp"

namespace rpcgate {
namespace {
constexpr std::array<std::string_view, 7> kInheritedNames{
    "__proto__",        "prototype",        "constructor",     "__defineGetter__",
    "__defineSetter__", "__lookupGetter__", "__lookupSetter__"};
constexpr std::array<std::string_view, 9> kFunctionMembers{
    "apply",  "arguments",      "bind",          "call",
    "caller", "hasOwnProperty", "isPrototypeOf", "propertyIsEnumerable",
    "valueOf"};
/// These run a regular expression or build a long string, or else let another method do so on the caller's
/// text.
constexpr std::array<std::string_view, 11> kCostlyStringMethods{
    "apply",  "call",    "match",      "matchAll", "padEnd", "padStart",
    "repeat", "replace", "replaceAll", "search",   "split"};
}  // namespace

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

void refuse_blocked_segment(const Path& path) {
  if (const std::string* segment = find_blocked_segment(path))
    refuse(Code::method_not_found, "'", excerpt(*segment), "' can never be part of a method's name");
}

bool reveals_source(std::string_view member) { return member == "toString" || member == "toLocaleString"; }

bool is_costly_string_method(const Path& path, std::size_t index) {
  if (index < 2 || std::ranges::find(kCostlyStringMethods, path[index]) == kCostlyStringMethods.end())
    return false;
  const auto end = path.begin() + static_cast<std::ptrdiff_t>(index);
  return std::find(path.begin() + 1, end, "name") != end;
}

bool is_inherited_by_functions(std::string_view member) {
  return reveals_source(member) || std::ranges::find(kFunctionMembers, member) != kFunctionMembers.end();
}

}  // namespace rpcgate
