#include "schema/choice.hpp"

#include <algorithm>
#include <ranges>

#include "core/text.hpp"

namespace rpcgate::schema {
namespace {

using Constants = Outline::Constants;
using Tags = std::map<std::string, Constants>;

constexpr std::size_t kLongestTagList = 200;

/// Finds what one branch demands, through its references and nested unions. It looks at a bounded number of
/// schemas, so loading stays linear; whatever it misses only makes the branch a candidate more often.
class Survey {
 public:
  explicit Survey(const Outlines& outlines) : outlines_(outlines) {}

  /// Empty if the schema may allow other values too.
  Constants constants(const Schema* schema) {
    const Outline* outline = visit(schema);
    if (outline == nullptr || schema->nullable) return {};
    if (!outline->constants.empty()) return outline->constants;
    for (const Schema* part : outline->all_of | std::views::take(visits_left_)) {
      if (Constants found = constants(part); !found.empty()) return found;
    }
    Constants all;
    for (const Schema* branch : outline->any_of) {
      Constants found = constants(branch);
      if (found.empty() || all.size() > Outline::kMostConstants) return {};
      all.merge(found);
    }
    return all;
  }

  /// The members that may only be constants.
  Tags tags(const Schema* schema) {
    const Outline* outline = visit(schema);
    if (outline == nullptr) return {};
    Tags found;
    for (const auto& [name, member] : outline->members | std::views::take(visits_left_)) {
      if (Constants values = constants(member); !values.empty()) found.emplace(name, std::move(values));
    }
    for (const Schema* part : outline->all_of | std::views::take(visits_left_)) found.merge(tags(part));
    found.merge(common_tags(outline->any_of));
    return found;
  }

  bool needs(const Schema* schema, const std::string& name) {
    const Outline* outline = visit(schema);
    if (outline == nullptr) return false;
    const auto part_needs = [&](const Schema* part) { return needs(part, name); };
    return outline->required.contains(name) ||
           std::ranges::any_of(outline->all_of | std::views::take(visits_left_), part_needs) ||
           (!outline->any_of.empty() && std::ranges::all_of(outline->any_of, part_needs));
  }

 private:
  const Outline* visit(const Schema* schema) {
    if (visits_left_ == 0) return nullptr;
    --visits_left_;
    const auto found = outlines_.find(schema);
    return found == outlines_.end() ? nullptr : &found->second;
  }

  Tags common_tags(const Choice::Branches& branches) {
    if (branches.empty()) return {};
    Tags common = tags(branches.front());
    for (const Schema* branch : branches | std::views::drop(1)) {
      if (common.empty()) break;
      Tags next = tags(branch);
      std::erase_if(common, [&](const auto& entry) { return !next.contains(entry.first); });
      for (auto& [name, values] : common) values.merge(next.at(name));
    }
    return common;
  }

  const Outlines& outlines_;
  std::ptrdiff_t visits_left_ = 256;
};

/// The member that splits the branches into the most groups, if any splits them.
std::optional<std::string> best_tag(const std::vector<Tags>& branches) {
  std::map<std::string, std::set<Constants>> groups;
  for (const Tags& tags : branches) {
    for (const auto& [name, values] : tags) groups[name].insert(values);
  }
  const auto best =
      std::ranges::max_element(groups, {}, [](const auto& entry) { return entry.second.size(); });
  return best != groups.end() && best->second.size() > 1 ? std::optional(best->first) : std::nullopt;
}

bool is_container(const Instance& instance) { return instance.is(Kind::array) || instance.is(Kind::object); }

}  // namespace

void Choice::index(const Outlines& outlines) {
  Branches others;
  std::vector<Tags> tags;
  for (const Schema* branch : branches_) {
    const Constants constants = Survey(outlines).constants(branch);
    for (const auto& [form, text] : constants) by_constant_[form].push_back(branch);
    if (!constants.empty()) continue;
    others.push_back(branch);
    tags.push_back(Survey(outlines).tags(branch));
  }
  const std::optional<std::string> tag = best_tag(tags);
  tag_ = tag.value_or("");
  for (std::size_t at = 0; at < others.size(); ++at) {
    if (tag && tags[at].contains(tag_)) {
      index_tagged(outlines, others[at], tags[at].at(tag_));
    } else {
      unindexed_.push_back(others[at]);
    }
  }
}

void Choice::index_tagged(const Outlines& outlines, const Schema* branch, const Constants& tags) {
  for (const auto& [form, text] : tags) {
    if (!by_tag_.contains(form) && tag_list_.size() <= kLongestTagList) {
      tag_list_ += concat(tag_list_.empty() ? "" : ", ", text);
    }
    by_tag_[form].push_back(branch);
  }
  if (!Survey(outlines).needs(branch, tag_)) tag_optional_.push_back(branch);
  if (branch->admitted_kinds() != bit_of(Kind::object)) not_only_objects_.push_back(branch);
}

Choice::Branches Choice::candidates(Check& check, Instance& instance) const {
  Branches found = unindexed_;
  const auto add = [&](const Branches& more) { found.insert(found.end(), more.begin(), more.end()); };
  const auto look_up = [&](const Index& index, Instance& key) {
    if (index.empty() || is_container(key)) return;
    if (const auto entry = index.find(key.canonical()); entry != index.end()) add(entry->second);
  };
  look_up(by_constant_, instance);
  if (by_tag_.empty() || !instance.is(Kind::object)) {
    add(not_only_objects_);
  } else if (const Field* field = instance.field(tag_)) {
    Instance tag(check, field->value);
    look_up(by_tag_, tag);
    if (tag.live()) found = branches_;
  } else {
    add(tag_optional_);
  }
  check.spend(found.size());
  std::erase_if(found, [&](const Schema* branch) { return !branch->admits(instance.value().kind()); });
  return found;
}

bool Choice::apply(Check& check, Instance& instance) const {
  const Branches possible = candidates(check, instance);
  if (possible.empty()) return explain_no_candidate(check, instance);
  // Where the type or the tag decides, as in "an address or null", that branch can name the fields at fault.
  if (possible.size() == 1) return check.apply(*possible.front(), instance);
  std::size_t matches = 0;
  for (const Schema* branch : possible) {
    if (!check.holds(*branch, instance)) continue;
    if (++matches > 1 && exclusive_) return check.fail("must match only one of the schemas in oneOf");
    if (!exclusive_ && !instance.tracks_evaluated()) break;
  }
  return matches > 0 || fail_all(check);
}

bool Choice::explain_no_candidate(Check& check, Instance& instance) const {
  if (!check.reporting()) return false;
  if (!by_tag_.empty() && instance.is(Kind::object)) {
    if (instance.field(tag_) == nullptr) return check.fail_at(tag_, "is required");
    return check.fail_at(tag_, "must be one of " + excerpt(tag_list_, kLongestTagList));
  }
  check.spend(branches_.size());
  const auto admits = [&](const Schema* branch) { return branch->admits(instance.value().kind()); };
  if (std::ranges::count_if(branches_, admits) != 1) return fail_all(check);
  return check.apply(**std::ranges::find_if(branches_, admits), instance);
}

bool Choice::fail_all(Check& check) const {
  return check.fail(exclusive_ ? "must match one of the schemas in oneOf"
                               : "must match one of the schemas in anyOf");
}

}  // namespace rpcgate::schema
