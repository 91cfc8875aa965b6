#include <algorithm>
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
  use.add([branches = branches_of(use)](Check& check, Instance& instance) {
    return check.all(branches, [&](const Schema* branch) { return check.apply(*branch, instance); });
  });
}

void choice_keyword(const Use& use) {
  const bool exclusive = use.name == "oneOf";
  const std::string none = concat("must match one of the schemas in ", use.name);
  use.add([=, branches = branches_of(use)](Check& check, Instance& instance) {
    check.spend(branches.size());
    const auto admits = [&](const Schema* branch) { return branch->admits(instance.value().kind()); };
    // Where the type alone decides, as in "an address or null", that branch can name the fields at fault.
    if (std::ranges::count_if(branches, admits) == 1) {
      return check.apply(**std::ranges::find_if(branches, admits), instance);
    }
    const auto holds = [&](const Schema* branch) { return admits(branch) && check.holds(*branch, instance); };
    const auto first = std::ranges::find_if(branches, holds);
    if (first == branches.end()) return check.fail(none);
    return !exclusive || std::none_of(first + 1, branches.end(), holds) ||
           check.fail("must match only one of the schemas in oneOf");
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

void unevaluated_keyword(const Use& use) {
  use.argument.reject("is not supported; use ",
                      use.name == "unevaluatedItems" ? "items" : "additionalProperties");
}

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
    {"unevaluatedItems", unevaluated_keyword},
    {"unevaluatedProperties", unevaluated_keyword},
    {"$dynamicRef", dynamic_keyword},
    {"$dynamicAnchor", dynamic_keyword},
    {"$recursiveRef", dynamic_keyword},
    {"$recursiveAnchor", dynamic_keyword},
});

}  // namespace

std::span<const Keyword> structure_keywords() { return kStructureKeywords; }

}  // namespace rpcgate::schema
