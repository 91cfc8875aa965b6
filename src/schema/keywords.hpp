#pragma once

#include <span>
#include <string_view>
#include <utility>

#include "schema/check.hpp"
#include "schema/compiler.hpp"
#include "schema/fragment.hpp"

/// JSON Schema's keywords, from draft 4 to 2020-12. Where drafts differ, the form of the argument tells which
/// is meant.
namespace rpcgate::schema {

/// One use of a keyword.
struct Use {
  void add(Rule rule) const { schema.rules.push_back(std::move(rule)); }

  Compiler& compiler;
  Schema& schema;
  const Fragment& siblings;
  std::string_view name;
  const Fragment& argument;
};

struct Keyword {
  std::string_view name;
  void (*compile)(const Use& use);
};

/// The keywords for numbers, for strings, and for values of any kind.
std::span<const Keyword> scalar_keywords();
/// The keywords for arrays and objects.
std::span<const Keyword> container_keywords();
/// The keywords that name, refer to and combine schemas.
std::span<const Keyword> structure_keywords();

const Keyword* find_keyword(std::string_view name);

/// The rule for a keyword that starts with `min` or `max` and bounds a count of `unit`s.
void add_size_rule(const Use& use, Kind kind, std::string_view unit, std::size_t (*size_of)(Instance&));

Pattern compile_pattern(std::string_view pattern, const Fragment& place);

}  // namespace rpcgate::schema
