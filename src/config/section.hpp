#pragma once

#include <string_view>
#include <vector>

#include "config/yaml_node.hpp"

namespace rpcgate::config {

/// When a key may or must be given.
struct Rule {
  bool required = false;     ///< With `needs`: whenever that key is given.
  std::string_view needs;    ///< The key makes sense only beside this one.
  std::string_view or_else;  ///< Exactly one of the key and this one must be given.
};

/// One row of a section's table. Keys are read in the table's order, so a row may rely on those above it.
template <class Target>
struct Key {
  std::string_view name;
  void (*read)(const YamlNode& value, Target& target) = nullptr;  ///< Null if it is read after the table.
  Rule rule;
};

using KeyNames = std::vector<std::string_view>;

void check_known_keys(const YamlNode& map, const KeyNames& known);
/// Exactly one of `keys` must be given.
void check_one_of(const YamlNode& map, const KeyNames& keys);
void check_rule(const YamlNode& map, std::string_view key, const Rule& rule);

template <class Keys>
KeyNames names_of(const Keys& keys) {
  KeyNames names;
  for (const auto& key : keys) names.push_back(key.name);
  return names;
}

/// Reads the keys of a table, and leaves any others in the map to the caller.
template <class Keys, class Target>
void read_keys(const YamlNode& map, const Keys& keys, Target& target) {
  // A misplaced key explains a bad value, so the rules are checked first.
  for (const Key<Target>& key : keys) check_rule(map, key.name, key.rule);
  for (const Key<Target>& key : keys) {
    const std::optional<YamlNode> value = map.find(key.name);
    if (value && key.read != nullptr) key.read(*value, target);
  }
}

/// Reads a map that has only the keys of a table.
template <class Keys, class Target>
void read_section(const YamlNode& map, const Keys& keys, Target& target) {
  // A misspelt key explains a missing one, so it is reported first.
  check_known_keys(map, names_of(keys));
  read_keys(map, keys, target);
}

}  // namespace rpcgate::config
