#include "api/describe/jtd_to_json_schema.hpp"

#include "api/describe/schema_value.hpp"
#include "core/rewrite.hpp"
#include "transport/url.hpp"

namespace rpcgate::api::description {
namespace {

Value jtd_type(const std::string& type) {
  if (type == "boolean" || type == "string") return object({{"type", Value::string(type)}});
  if (type == "timestamp") return object({{"type", "string"_json}, {"format", "date-time"_json}});
  if (type.starts_with("float")) return object({{"type", "number"_json}});
  const std::int64_t count = std::int64_t{1} << std::stoi(type.substr(type.find('t') + 1));
  const std::int64_t least = type.starts_with('u') ? 0 : -count / 2;
  return object({{"type", "integer"_json},
                 {"minimum", Value::integer(least)},
                 {"maximum", Value::integer(least + count - 1)}});
}

Value jtd_reference(std::string_view name) {
  std::string token;
  for (const char each : name) {
    token += each == '~' || each == '/' ? concat('~', each == '~' ? '0' : '1') : concat(each);
  }
  return object({{"$ref", Value::string("#/definitions/" + transport::percent_encode_segment(token))}});
}

/// `properties` starts with any required property that the definition does not list, such as a union's tag.
Value jtd_properties(const Value& definition, std::vector<Member> properties) {
  const auto add = [&](std::string_view keyword) {
    for (const auto& [name, value] : definition[keyword].members())
      properties.push_back({name, jtd_to_json_schema(value)});
  };
  add("properties");
  std::vector<Value> required;
  required.reserve(properties.size());
  for (const Member& property : properties) required.push_back(property.name);
  add("optionalProperties");
  return object({{"type", "object"_json},
                 {"properties", Value::object(std::move(properties))},
                 {"required", required.empty() ? Value() : Value::array(required)},
                 {"additionalProperties", Value::boolean(definition["additionalProperties"].is_true())}});
}

Value jtd_union(const Value& tag, const Value& mapping) {
  std::vector<Value> variants;
  for (const auto& [name, variant] : mapping.members()) {
    variants.push_back(jtd_properties(variant, {{tag, object({{"const", name}})}}));
  }
  return variants.empty() ? object({{"not", object({})}}) : object({{"oneOf", Value::array(variants)}});
}

Value jtd_form(const Value& definition) {
  const auto [ref, type, names, elements, values, tag, properties, optional] = definition.pick(
      "ref", "type", "enum", "elements", "values", "discriminator", "properties", "optionalProperties");
  if (ref.defined()) return jtd_reference(ref.text());
  if (type.defined()) return jtd_type(type.text());
  if (names.defined()) return object({{"type", "string"_json}, {"enum", names}});
  if (elements.defined()) return object({{"type", "array"_json}, {"items", jtd_to_json_schema(elements)}});
  if (values.defined())
    return object({{"type", "object"_json}, {"additionalProperties", jtd_to_json_schema(values)}});
  if (tag.defined()) return jtd_union(tag, definition["mapping"]);
  return properties.defined() || optional.defined() ? jtd_properties(definition, {}) : object({});
}

}  // namespace

Value jtd_to_json_schema(const Value& definition) {
  Value schema = jtd_form(definition);
  if (definition["nullable"].is_true()) {
    schema = object({{"anyOf", Value::array({schema, object({{"type", "null"_json}})})}});
  }
  if (const Value text = definition["metadata"]["description"]; text.is(Kind::string)) {
    schema = with_member(schema, "description"_json, text);
  }
  if (const Value named = definition["definitions"]; named.defined()) {
    schema =
        with_member(schema, "definitions"_json, rewrite_children(named, jtd_to_json_schema).value_or(named));
  }
  return schema;
}

}  // namespace rpcgate::api::description
