#include "dialect/kkrpc/depth.hpp"

#include <algorithm>

#include "dialect/kkrpc/options.hpp"
#include "json/landmarks.hpp"

namespace rpcgate::dialect::kkrpc {
namespace {

constexpr std::size_t kDeepestWithRefs = 256;

bool text_nests_past(std::string_view text, std::size_t levels) {
  json::Landmarks landmarks(text);
  std::size_t depth = 0;
  for (std::string_view next = landmarks.next(); !next.empty(); next = landmarks.next()) {
    if ((next[0] == '[' || next[0] == '{') && ++depth > levels) return true;
    if (next[0] == ']' || next[0] == '}') --depth;
  }
  return false;
}

bool nests_past(const Value& value, std::size_t levels) {
  // Each level takes two brackets.
  if (value.weight() / 2 <= levels) return false;
  if (value.is_slice()) return text_nests_past(value.json(), levels);
  if (value.rich()) return nests_past(value.rich()->plain, levels);
  if (!value.is(Kind::array) && !value.is(Kind::object)) return false;
  const auto is_too_deep = [&](const Value& child) { return nests_past(child, levels - 1); };
  return levels == 0 || std::ranges::any_of(value.tree_items(), is_too_deep) ||
         std::ranges::any_of(value.tree_members(), is_too_deep, &Member::value);
}

}  // namespace

void require_readable_depth(const PeerSetup& setup, const Value& value, std::size_t wrappers) {
  // Every caller may be sent references by default, so the flag does not tell which library a caller runs.
  if (setup.role == Role::upstream && setup.options.has(kRefsFeature) &&
      nests_past(value, kDeepestWithRefs + wrappers)) {
    refuse(Code::too_large, "the value nests deeper than the ", kDeepestWithRefs,
           " levels that kkrpc/remote-refs reads (depth)");
  }
}

}  // namespace rpcgate::dialect::kkrpc
