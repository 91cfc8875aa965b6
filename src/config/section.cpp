#include "config/section.hpp"

#include <algorithm>

namespace rpcgate::config {

void check_known_keys(const Node& map, const KeyNames& known) {
  for (const Node::Entry& entry : map.entries()) {
    if (std::ranges::find(known, entry.key.written()) == known.end()) entry.key.fail_unknown("key", known);
  }
}

void check_rule(const Node& map, std::string_view key, const Rule& rule) {
  const std::optional<Node> value = map.find(key);
  const bool applies = rule.needs.empty() || map.find(rule.needs);
  if (value && !applies) value->fail("makes sense only together with \"", rule.needs, "\"; remove it");
  if (!value && applies && rule.required) map.fail("the key \"", key, "\" is missing");
  if (rule.or_else.empty()) return;
  const std::optional<Node> other = map.find(rule.or_else);
  if (!value && !other) map.fail("needs either \"", key, "\" or \"", rule.or_else, '"');
  if (value && other) other->fail("cannot be given together with \"", key, "\"; remove one of them");
}

}  // namespace rpcgate::config
