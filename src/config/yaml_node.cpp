#include "config/yaml_node.hpp"

#include <algorithm>
#include <numeric>

#include "core/ascii.hpp"
#include "json/string.hpp"

namespace rpcgate::config {
namespace {

constexpr std::size_t kMaxNamesListed = 24;

/// Insertions, deletions, changes and swaps of neighbours; case is free.
std::size_t edit_distance(std::string_view from, std::string_view to) {
  const auto same = [&](std::size_t i, std::size_t j) {
    return to_lower(from[i - 1]) == to_lower(to[j - 1]);
  };
  std::vector<std::vector<std::size_t>> cost(from.size() + 1, std::vector<std::size_t>(to.size() + 1));
  std::iota(cost[0].begin(), cost[0].end(), std::size_t{0});
  for (std::size_t i = 1; i <= from.size(); ++i) {
    cost[i][0] = i;
    for (std::size_t j = 1; j <= to.size(); ++j) {
      cost[i][j] =
          std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + (same(i, j) ? 0 : 1)});
      if (i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j))
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
    }
  }
  return cost.back().back();
}

std::optional<std::string_view> nearest_name(std::string_view name, std::span<const std::string_view> known) {
  std::optional<std::string_view> nearest;
  std::size_t best = name.size() / 3 + 2;  // Anything further off is another word, not a slip.
  for (const std::string_view each : known) {
    const std::size_t distance = edit_distance(name, excerpt(each));
    if (distance < best && distance < name.size()) {
      best = distance;
      nearest = each;
    }
  }
  return nearest;
}

}  // namespace

YamlNode YamlNode::secret() const {
  YamlNode copy = *this;
  copy.is_secret_ = true;
  return copy;
}

void YamlNode::expect(Yaml::Kind kind, std::string_view description) const {
  if (yaml_->kind == kind) return;
  switch (yaml_->kind) {
    case Yaml::Kind::null: fail("expected ", description, ", found nothing");
    case Yaml::Kind::scalar: fail("expected ", description, ", found ", quoted());
    case Yaml::Kind::list: fail("expected ", description, ", found a list");
    case Yaml::Kind::map: fail("expected ", description, ", found a map");
  }
}

std::string YamlNode::text() const {
  expect(Yaml::Kind::scalar, "a single value");
  if (written().find('\0') != std::string::npos) fail("a NUL character cannot stand in a config");
  if (!uses_variables()) return written();
  const Environment noting = [this](const std::string& name) {
    std::optional<std::string> value = document_->environment(name);
    if (value && !value->empty() && document_->variable_uses != nullptr) {
      std::string& names = (*document_->variable_uses)[label_];
      const std::string reference = concat("${", name, '}');
      if (names.find(reference) == std::string::npos) names += concat(names.empty() ? "" : " ", reference);
    }
    return value;
  };
  try {
    return expand_variables(written(), noting);
  } catch (const std::invalid_argument& error) {
    fail(error.what());
  }
}

std::vector<YamlNode> YamlNode::items() const {
  expect(Yaml::Kind::list, "a list, as [a, b] or as lines that start with \"- \"");
  std::vector<YamlNode> items;
  items.reserve(yaml_->items.size());
  for (const Yaml::Ptr& item : yaml_->items) {
    items.emplace_back(*document_, *item, concat(label_, '[', items.size(), ']')).is_secret_ = is_secret_;
  }
  return items;
}

std::vector<YamlNode::Entry> YamlNode::entries() const {
  if (yaml_->kind != Yaml::Kind::null) expect(Yaml::Kind::map, "a map of \"key: value\" pairs");
  std::vector<Entry> entries;
  entries.reserve(yaml_->members.size());
  for (const Yaml::Member& member : yaml_->members) {
    entries.push_back({YamlNode(*document_, *member.key, label_, true), child(member)});
  }
  return entries;
}

std::optional<YamlNode> YamlNode::find(std::string_view key) const {
  for (const Yaml::Member& member : yaml_->members) {
    if (member.key->text == key) return child(member);
  }
  return std::nullopt;
}

YamlNode YamlNode::child(const Yaml::Member& member) const {
  return {*document_, *member.value, concat(label_, label_.empty() ? "" : ".", excerpt(member.key->text))};
}

std::string YamlNode::quoted() const {
  if (is_secret_) {
    const std::size_t start = written().find("${");
    if (start == std::string::npos) return "the text given";
    const std::string variable = written().substr(start, written().find_first_of(":}", start) - start);
    return concat("the value made from ", excerpt(variable), '}');
  }
  return concat(uses_variables() ? "the value of " : "", json::quote(excerpt(written())));
}

void YamlNode::fail_unknown(std::string_view what, std::span<const std::string_view> known) const {
  const std::string cause = concat("unknown ", what, uses_variables() ? ": " : " ", quoted());
  if (known.empty()) fail(cause, "; the config has no ", what, 's');
  if (const auto nearest = nearest_name(excerpt(written()), known)) {
    fail(cause, "; did you mean ", json::quote(*nearest), '?');
  }
  std::string names;
  for (const std::string_view name : known.first(std::min(known.size(), kMaxNamesListed))) {
    names += concat(names.empty() ? "" : ", ", name);
  }
  fail(cause, "; expected one of: ", names, known.size() > kMaxNamesListed ? ", ..." : "");
}

}  // namespace rpcgate::config
