#include "config/section.hpp"

#include <algorithm>

namespace rpcgate::config {

void check_known_keys(const YamlNode& map, const KeyNames& known) {
  for (const YamlNode::Entry& entry : map.entries()) {
    if (std::ranges::find(known, entry.key.written()) == known.end()) entry.key.fail_unknown("key", known);
  }
}

void check_rule(const YamlNode& map, std::string_view key, const Rule& rule) {
  const std::optional<YamlNode> value = map.find(key);
  const bool applies = rule.needs.empty() || map.find(rule.needs);
  if (value && !applies) value->fail("makes sense only together with \"", rule.needs, "\"; remove it");
  if (!value && applies && rule.required) map.fail("the key \"", key, "\" is missing");
  if (!rule.or_else.empty()) check_one_of(map, {key, rule.or_else});
}

void check_one_of(const YamlNode& map, const KeyNames& keys) {
  std::string_view given;
  for (const std::string_view key : keys) {
    const std::optional<YamlNode> value = map.find(key);
    if (value && !given.empty())
      value->fail("cannot be given together with \"", given, "\"; remove one of them");
    if (value) given = key;
  }
  if (given.empty()) map.fail("needs either \"", keys[0], "\" or \"", keys[1], '"');
}

}  // namespace rpcgate::config
