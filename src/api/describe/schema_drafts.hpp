#pragma once

#include "core/rewrite.hpp"

/// What the drafts of JSON Schema share, and where they differ.
namespace rpcgate::api::description {

/// OpenRPC takes draft 7, and OpenAPI 3.1 takes 2020-12.
enum class Draft { seven, y2020 };

/// How the value of a keyword holds schemas.
enum class Nesting { none, direct, by_name };
Nesting nesting_of(std::string_view keyword);

/// Applies `change` to each schema directly within `schema`. Data such as a `default` is left alone.
template <class Change>
Value map_subschemas(const Value& schema, const Change& change) {
  std::vector<Member> members = schema.members();
  for (auto& [keyword, value] : members) {
    const Nesting nesting = nesting_of(keyword.text());
    if (nesting == Nesting::none) continue;
    const bool holds_many = nesting == Nesting::by_name || value.is(Kind::array);
    value = holds_many ? rewrite_children(value, change).value_or(value) : change(value);
  }
  return schema.is(Kind::object) ? Value::object(std::move(members)) : schema;
}

/// Respells the schema's own keywords, from whichever draft, as `draft` has them.
Value respell(const Value& schema, Draft draft);

}  // namespace rpcgate::api::description
