#include <algorithm>
#include <array>
#include <limits>
#include <map>

#include "core/text.hpp"
#include "schema/keywords.hpp"
#include "schema/rules.hpp"

namespace rpcgate::schema {
namespace {

const Schema* sibling_schema(const Use& use, std::string_view name) {
  const Fragment sibling = use.siblings[name];
  return sibling ? use.compiler.child(sibling) : nullptr;
}

/// Compiles the subschema of a keyword that has no rule itself, because a sibling keyword reads it.
void subschema_of_sibling(const Use& use) { use.compiler.child(use.argument); }
void count_of_sibling(const Use& use) { use.argument.count(); }

void add_tuple(const Use& use, std::string_view keyword_for_rest) {
  std::vector<const Schema*> leading;
  for (const Fragment& item : use.argument.items()) leading.push_back(use.compiler.child(item));
  use.add(items_rule(std::move(leading), sibling_schema(use, keyword_for_rest)));
}

void prefix_items_keyword(const Use& use) { add_tuple(use, "items"); }

void items_keyword(const Use& use) {
  if (use.siblings["prefixItems"]) return;
  if (use.argument.value().is(Kind::array)) return add_tuple(use, "additionalItems");
  use.add(items_rule({}, use.compiler.child(use.argument)));
}

void additional_items_keyword(const Use& use) {
  if (use.siblings["prefixItems"]) use.argument.reject("has no effect after prefixItems; call it items");
  subschema_of_sibling(use);
}

void item_count_keyword(const Use& use) {
  add_size_rule(use, Kind::array, "item", [](Instance& instance) { return instance.items().size(); });
}

void unique_items_keyword(const Use& use) {
  if (!use.argument.boolean()) return;
  use.add([](Check& check, Instance& instance) {
    constexpr std::size_t kStepsPerInsert = 64;
    std::map<std::string, std::size_t> seen;
    for (const Value& item : instance.items()) {
      check.spend(kStepsPerInsert);
      const std::size_t index = seen.size();
      const auto [first, is_new] = seen.emplace(Instance(check, item).canonical(), index);
      if (!is_new)
        return check.fail(concat("must have no equal items, but ", first->second, " and ", index, " are"));
    }
    return true;
  });
}

void contains_keyword(const Use& use) {
  const Schema* wanted = use.compiler.child(use.argument);
  const Fragment lower = use.siblings["minContains"];
  const Fragment upper = use.siblings["maxContains"];
  const std::size_t least = lower ? lower.count() : 1;
  const std::size_t most = upper ? upper.count() : std::numeric_limits<std::size_t>::max();
  const std::string message =
      concat("must have ", upper ? concat(least, " to ", most) : concat(least, " or more"),
             " items that match the schema in contains");
  use.add([=](Check& check, Instance& instance) {
    if (!instance.is(Kind::array)) return true;
    std::size_t found = 0;
    for (std::size_t index = 0; index < instance.items().size(); ++index) {
      Instance candidate(check, instance.items()[index]);
      if (!check.holds(*wanted, candidate)) continue;
      instance.mark_evaluated(index);
      ++found;
    }
    return (found >= least && found <= most) || check.fail(message);
  });
}

/// The three keywords make one rule, which the first of them that is there adds.
void properties_keyword(const Use& use) {
  const Fragment named = use.siblings["properties"];
  const Fragment patterned = use.siblings["patternProperties"];
  if (use.name != (named ? "properties" : patterned ? "patternProperties" : "additionalProperties")) return;
  MemberSchemas schemas{.others = sibling_schema(use, "additionalProperties")};
  if (named) {
    for (const auto& [name, fragment] : named.members()) schemas.by_name[name] = use.compiler.child(fragment);
  }
  if (patterned) {
    for (const auto& [pattern, fragment] : patterned.members()) {
      schemas.by_pattern.emplace_back(compile_pattern(pattern, fragment), use.compiler.child(fragment));
    }
  }
  use.compiler.outline(use.schema).members = schemas.by_name;
  use.add(members_rule(std::move(schemas)));
}

void required_keyword(const Use& use) {
  if (use.argument.value().is(Kind::boolean)) {
    use.argument.reject("must be an array of names, next to the properties that it speaks of");
  }
  std::vector<std::string> names = use.argument.strings();
  use.compiler.outline(use.schema).required.insert(names.begin(), names.end());
  use.add(required_rule(std::move(names)));
}

void member_count_keyword(const Use& use) {
  add_size_rule(use, Kind::object, "member", [](Instance& instance) { return instance.fields().size(); });
}

void property_names_keyword(const Use& use) {
  use.add([names = use.compiler.child(use.argument)](Check& check, Instance& instance) {
    return check.all(instance.fields(), [&](const Field& field) {
      check.spend(field.name.size());
      Instance name(check, Value::string(field.name));
      return check.holds(*names, name) || check.fail_at(field.name, "is not an allowed name");
    });
  });
}

/// Later drafts split `dependencies` into one keyword for lists of names and one for schemas.
void dependencies_keyword(const Use& use) {
  for (const auto& [name, fragment] : use.argument.members()) {
    Rule consequence;
    if (use.name == "dependencies" ? fragment.value().is(Kind::array) : use.name == "dependentRequired") {
      consequence =
          required_rule(fragment.strings(), concat("is required when ", excerpt(name), " is given"));
    } else {
      consequence = [schema = use.compiler.in_place(use.schema, fragment)](Check& check, Instance& instance) {
        return check.apply(*schema, instance);
      };
    }
    use.add([trigger = name, consequence](Check& check, Instance& instance) {
      return instance.field(trigger) == nullptr || consequence(check, instance);
    });
  }
}

void unevaluated_keyword(const Use& use) {
  const Kind kind = use.name == "unevaluatedItems" ? Kind::array : Kind::object;
  const Schema* rest = use.compiler.child(use.argument);
  use.schema.unevaluated_rules.emplace_back([kind, rest](Check& check, Instance& instance) {
    if (!instance.is(kind)) return true;
    std::size_t next = 0;
    return check.all(instance.evaluated(), [&](bool evaluated) {
      const std::size_t index = next++;
      if (evaluated) return true;
      instance.mark_evaluated(index);
      if (kind == Kind::array) return check.apply_at(index, *rest, instance.items()[index]);
      const Field& field = instance.fields()[index];
      return check.apply_at(field.name, *rest, field.value);
    });
  });
}

constexpr auto kContainerKeywords = std::to_array<Keyword>({
    {"items", items_keyword},
    {"prefixItems", prefix_items_keyword},
    {"additionalItems", additional_items_keyword},
    {"minItems", item_count_keyword},
    {"maxItems", item_count_keyword},
    {"uniqueItems", unique_items_keyword},
    {"contains", contains_keyword},
    {"minContains", count_of_sibling},
    {"maxContains", count_of_sibling},
    {"properties", properties_keyword},
    {"patternProperties", properties_keyword},
    {"additionalProperties", properties_keyword},
    {"unevaluatedItems", unevaluated_keyword},
    {"unevaluatedProperties", unevaluated_keyword},
    {"required", required_keyword},
    {"minProperties", member_count_keyword},
    {"maxProperties", member_count_keyword},
    {"propertyNames", property_names_keyword},
    {"dependencies", dependencies_keyword},
    {"dependentRequired", dependencies_keyword},
    {"dependentSchemas", dependencies_keyword},
});

}  // namespace

std::span<const Keyword> container_keywords() { return kContainerKeywords; }

}  // namespace rpcgate::schema
