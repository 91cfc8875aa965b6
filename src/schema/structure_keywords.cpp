#include <array>

#include "core/text.hpp"
#include "schema/keywords.hpp"

namespace rpcgate::schema {
namespace {

void draft_keyword(const Use& use) {
  const std::string uri = use.argument.string();
  for (const char* draft : {"", "draft-04/", "draft-06/", "draft-07/", "draft/2019-09/", "draft/2020-12/"}) {
    if (uri.find(concat("://json-schema.org/", draft, "schema")) != std::string::npos) return;
  }
  use.argument.reject("'", excerpt(uri), "' is not JSON Schema draft 4, 6, 7, 2019-09 or 2020-12");
}

void definitions_keyword(const Use& use) {
  for (const auto& [name, fragment] : use.argument.members()) use.compiler.child(fragment);
}

void ref_keyword(const Use& use) {
  use.compiler.refer(use.schema, use.argument);
  use.add([from = &use.schema](Check& check, Instance& instance) {
    return check.apply(*from->referenced, instance);
  });
}

std::vector<const Schema*> branches_of(const Use& use) {
  std::vector<const Schema*> branches;
  for (const Fragment& item : use.argument.items())
    branches.push_back(use.compiler.in_place(use.schema, item));
  if (branches.empty()) use.argument.reject("must list at least one schema");
  return branches;
}

void all_of_keyword(const Use& use) {
  const std::vector<const Schema*> branches = branches_of(use);
  std::vector<const Schema*>& parts = use.compiler.outline(use.schema).all_of;
  parts.insert(parts.end(), branches.begin(), branches.end());
  use.add([branches](Check& check, Instance& instance) {
    return check.all(branches, [&](const Schema* branch) { return check.apply(*branch, instance); });
  });
}

void choice_keyword(const Use& use) {
  const std::vector<const Schema*> branches = branches_of(use);
  use.compiler.outline(use.schema).any_of = branches;
  use.add([choice = use.compiler.choice(branches, use.name == "oneOf")](Check& check, Instance& instance) {
    return choice->apply(check, instance);
  });
}

void not_keyword(const Use& use) {
  use.add([unwanted = use.compiler.in_place(use.schema, use.argument)](Check& check, Instance& instance) {
    return !check.holds(*unwanted, instance) || check.fail("must not match the schema in not");
  });
}

void if_keyword(const Use& use) {
  const auto part = [&](std::string_view name) {
    return use.siblings[name] ? use.compiler.in_place(use.schema, use.siblings[name]) : nullptr;
  };
  use.add(
      [test = part("if"), then = part("then"), otherwise = part("else")](Check& check, Instance& instance) {
        const Schema* chosen = check.holds(*test, instance) ? then : otherwise;
        return chosen == nullptr || check.apply(*chosen, instance);
      });
}

void outcome_keyword(const Use& use) { use.compiler.child(use.argument); }

void dynamic_keyword(const Use& use) { use.argument.reject("is not supported; use $ref and $anchor"); }

constexpr auto kStructureKeywords = std::to_array<Keyword>({
    {"$schema", draft_keyword},
    {"$defs", definitions_keyword},
    {"definitions", definitions_keyword},
    {"$ref", ref_keyword},
    {"allOf", all_of_keyword},
    {"anyOf", choice_keyword},
    {"oneOf", choice_keyword},
    {"not", not_keyword},
    {"if", if_keyword},
    {"then", outcome_keyword},
    {"else", outcome_keyword},
    {"$dynamicRef", dynamic_keyword},
    {"$dynamicAnchor", dynamic_keyword},
    {"$recursiveRef", dynamic_keyword},
    {"$recursiveAnchor", dynamic_keyword},
});

}  // namespace

std::span<const Keyword> structure_keywords() { return kStructureKeywords; }

}  // namespace rpcgate::schema
