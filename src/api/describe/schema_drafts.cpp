#include "api/describe/schema_drafts.hpp"

#include <algorithm>
#include <array>

namespace rpcgate::api::description {
namespace {

constexpr auto kDirectKeywords = std::to_array<std::string_view>(
    {"additionalItems", "additionalProperties", "allOf", "anyOf", "contains", "else", "if", "items", "not",
     "oneOf", "prefixItems", "propertyNames", "then", "unevaluatedItems", "unevaluatedProperties"});
constexpr auto kByNameKeywords = std::to_array<std::string_view>(
    {"$defs", "definitions", "dependencies", "dependentSchemas", "patternProperties", "properties"});

/// Moves the value of `from`, if there is one, to `to`.
Value renamed(const Value& schema, const Value& from, const Value& to) {
  const std::string name = from.text();
  if (!schema[name].defined()) return schema;
  return with_member(without_members(schema, [&](const Member& each) { return each.name.equals(name); }), to,
                     schema[name]);
}

/// In draft 4, `exclusiveMinimum` and `exclusiveMaximum` are flags on a bound. In later drafts they are
/// bounds.
Value with_numeric_bound(const Value& schema, const Value& bound, const Value& exclusive) {
  const Value flag = schema[exclusive.text()];
  if (!flag.is(Kind::boolean)) return schema;
  const Value rest = with_member(schema, exclusive, {});
  return flag.is_true() ? renamed(rest, bound, exclusive) : rest;
}

/// Turns OpenAPI 3.0's `nullable: true` into the type `null` of JSON Schema.
Value without_nullable(const Value& schema) {
  const auto [nullable, type] = schema.pick("nullable", "type");
  Value rest = with_member(schema, "nullable"_json, {});
  std::vector<Value> types = type.is(Kind::string) ? std::vector{type} : type.items();
  const auto is_null = [](const Value& each) { return each.equals("null"); };
  if (!nullable.is_true() || types.empty() || std::ranges::any_of(types, is_null)) return rest;
  types.push_back("null"_json);
  return with_member(rest, "type"_json, Value::array(std::move(types)));
}

Value to_draft_seven(Value schema) {
  if (schema["prefixItems"].defined()) {
    schema = renamed(renamed(schema, "items"_json, "additionalItems"_json), "prefixItems"_json, "items"_json);
  }
  for (const Value& keyword : {"dependentRequired"_json, "dependentSchemas"_json}) {
    std::vector<Member> merged = schema[keyword.text()].members();
    if (merged.empty()) continue;
    std::ranges::copy(schema["dependencies"].members(), std::back_inserter(merged));
    schema = with_member(with_member(schema, keyword, {}), "dependencies"_json, Value::object(merged));
  }
  return schema;
}

Value to_draft_2020(Value schema) {
  if (schema["items"].is(Kind::array)) {
    schema = renamed(renamed(schema, "items"_json, "prefixItems"_json), "additionalItems"_json, "items"_json);
  }
  for (const auto& [name, needs] : schema["dependencies"].members()) {
    const Value keyword = needs.is(Kind::array) ? "dependentRequired"_json : "dependentSchemas"_json;
    std::vector<Member> group = schema[keyword.text()].members();
    group.push_back({name, needs});
    schema = with_member(schema, keyword, Value::object(group));
  }
  return with_member(schema, "dependencies"_json, {});
}

}  // namespace

Nesting nesting_of(std::string_view keyword) {
  if (std::ranges::count(kDirectKeywords, keyword) != 0) return Nesting::direct;
  return std::ranges::count(kByNameKeywords, keyword) != 0 ? Nesting::by_name : Nesting::none;
}

Value respell(const Value& schema, Draft draft) {
  Value current = without_nullable(schema);
  current = with_numeric_bound(current, "minimum"_json, "exclusiveMinimum"_json);
  current = with_numeric_bound(current, "maximum"_json, "exclusiveMaximum"_json);
  return draft == Draft::seven ? to_draft_seven(current) : to_draft_2020(current);
}

}  // namespace rpcgate::api::description
