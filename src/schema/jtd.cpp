// JSON Type Definition, RFC 8927.

#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <set>

#include "core/text.hpp"
#include "schema/check.hpp"
#include "schema/format.hpp"
#include "schema/fragment.hpp"
#include "schema/rules.hpp"

namespace rpcgate::schema {
namespace {

/// Each keyword, and the form that it belongs to. A schema has one form.
constexpr std::array<std::pair<std::string_view, std::string_view>, 10> kForms{{
    {"ref", "ref"},
    {"type", "type"},
    {"enum", "enum"},
    {"elements", "elements"},
    {"values", "values"},
    {"properties", "properties"},
    {"optionalProperties", "properties"},
    {"additionalProperties", "properties"},
    {"discriminator", "discriminator"},
    {"mapping", "discriminator"},
}};

struct IntegerType {
  std::string_view name;
  std::string_view lowest;
  std::string_view highest;
};

constexpr std::array<IntegerType, 6> kIntegerTypes{{
    {"int8", "-128", "127"},
    {"uint8", "0", "255"},
    {"int16", "-32768", "32767"},
    {"uint16", "0", "65535"},
    {"int32", "-2147483648", "2147483647"},
    {"uint32", "0", "4294967295"},
}};

/// The name of the schema's form; an empty string for the form that accepts anything.
std::string_view form_of(const Fragment& fragment) {
  std::string_view form;
  for (const auto& [name, argument] : fragment.members()) {
    if (name == "nullable" || name == "metadata" || (name == "definitions" && fragment.place() == "#"))
      continue;
    const auto* entry = std::ranges::find(kForms, name, &decltype(kForms)::value_type::first);
    if (entry == kForms.end()) argument.reject("not a keyword of JSON Type Definition at this place");
    if (!form.empty() && form != entry->second) argument.reject("cannot be combined with ", form);
    form = entry->second;
  }
  return form;
}

std::vector<Rule> type_rules(const Fragment& type) {
  const std::string name = type.string();
  if (name == "boolean") return {kind_rule(bit_of(Kind::boolean), "must be boolean")};
  if (name == "string") return {kind_rule(bit_of(Kind::string), "must be string")};
  if (name == "float32" || name == "float64") return {kind_rule(bit_of(Kind::number), "must be number")};
  if (name == "timestamp") {
    return {[](Check& check, Instance& instance) {
      return is_date_time(instance.text()) || check.fail("must be a timestamp such as 2030-01-31T12:00:00Z");
    }};
  }
  const auto* integer = std::ranges::find(kIntegerTypes, name, &IntegerType::name);
  if (integer == kIntegerTypes.end()) {
    type.reject("unknown type '", excerpt(name),
                "'; use boolean, string, timestamp, float32, float64, or int or uint with 8, 16 or 32");
  }
  return {kind_rule(bit_of(Kind::number), "must be integer"),
          integer_range_rule(integer->lowest, integer->highest)};
}

std::vector<Rule> enum_rules(const Fragment& list) {
  const std::vector<std::string> names = list.strings();
  if (names.empty()) list.reject("must list at least one string");
  if (std::set(names.begin(), names.end()).size() != names.size()) list.reject("lists a string twice");
  return {enum_rule(list.items())};
}

Rule object_rule() { return kind_rule(bit_of(Kind::object), "must be object"); }

class JtdCompiler {
 public:
  std::shared_ptr<const Validator> compile_document(const Fragment& root) && {
    Schema& main = schemas_.emplace_back();
    anything_ = &schemas_.emplace_back();
    nothing_ = &schemas_.emplace_back(refusal());
    if (const Fragment definitions = root["definitions"]) {
      for (const auto& [name, fragment] : definitions.members())
        definitions_[name] = &schemas_.emplace_back();
      for (const auto& [name, fragment] : definitions.members()) fill(*definitions_[name], fragment);
      for (const auto& [name, fragment] : definitions.members()) reject_loop(definitions_[name], fragment);
    }
    fill(main, root);
    const auto shared = std::make_shared<const Schemas>(std::move(schemas_));
    return make_validator({shared, &shared->front()});
  }

 private:
  const Schema* compile(const Fragment& fragment) {
    Schema& schema = schemas_.emplace_back();
    fill(schema, fragment);
    return &schema;
  }

  /// `tag` is the member by which a discriminator chose this schema.
  void fill(Schema& schema, const Fragment& fragment, const std::optional<std::string>& tag = std::nullopt) {
    const std::string_view form = form_of(fragment);
    if (const Fragment metadata = fragment["metadata"]) metadata.members();
    if (const Fragment nullable = fragment["nullable"]) schema.nullable = nullable.boolean();
    if (tag && (form != "properties" || schema.nullable)) {
      fragment.reject("a schema in mapping must have properties, and cannot be nullable");
    }
    if (form == "ref") {
      refer(schema, fragment["ref"]);
    } else if (form == "type") {
      schema.rules = type_rules(fragment["type"]);
    } else if (form == "enum") {
      schema.rules = enum_rules(fragment["enum"]);
    } else if (form == "elements") {
      schema.rules = {kind_rule(bit_of(Kind::array), "must be array"),
                      items_rule({}, compile(fragment["elements"]))};
    } else if (form == "values") {
      schema.rules = {object_rule(), members_rule({.others = compile(fragment["values"])})};
    } else if (form == "properties") {
      schema.rules = properties_rules(fragment, tag);
    } else if (form == "discriminator") {
      schema.rules = discriminator_rules(fragment);
    }
  }

  void refer(Schema& schema, const Fragment& name) {
    const auto found = definitions_.find(name.string());
    if (found == definitions_.end()) name.reject("definitions has no '", excerpt(name.string()), "'");
    schema.referenced = found->second;
    schema.rules = {[target = found->second](Check& check, Instance& instance) {
      return check.apply(*target, instance);
    }};
  }

  void reject_loop(const Schema* schema, const Fragment& fragment) const {
    for (std::size_t hops = 0; schema != nullptr; ++hops, schema = schema->referenced) {
      if (hops > definitions_.size())
        fragment.reject("its ref leads in a circle, so a check would never end");
    }
  }

  std::vector<Rule> properties_rules(const Fragment& fragment, const std::optional<std::string>& tag) {
    const Fragment open = fragment["additionalProperties"];
    MemberSchemas members{.others = open && open.boolean() ? anything_ : nothing_};
    if (tag) members.by_name[*tag] = anything_;
    if (!fragment["properties"] && !fragment["optionalProperties"])
      open.reject("needs properties or optionalProperties");
    std::vector<std::string> required;
    for (const std::string_view group : {"properties", "optionalProperties"}) {
      if (!fragment[group]) continue;
      for (const auto& [name, member] : fragment[group].members()) {
        if (!members.by_name.emplace(name, compile(member)).second) {
          member.reject(name == tag ? "is the discriminator" : "is both required and optional");
        }
        if (group == "properties") required.push_back(name);
      }
    }
    return {object_rule(), required_rule(std::move(required)), members_rule(std::move(members))};
  }

  std::vector<Rule> discriminator_rules(const Fragment& fragment) {
    const std::string tag = fragment["discriminator"].string();
    std::map<std::string, const Schema*> variants;
    std::string list;
    for (const auto& [name, variant] : fragment["mapping"].members()) {
      Schema& schema = schemas_.emplace_back();
      fill(schema, variant, tag);
      variants[name] = &schema;
      list += concat(list.empty() ? "\"" : ", \"", name, '"');
    }
    const Rule choose = [=, message = "must be one of " + excerpt(list)](Check& check, Instance& instance) {
      const Field* field = instance.field(tag);
      if (field == nullptr) return true;
      Instance name(check, field->value);
      const auto variant = name.is(Kind::string) ? variants.find(name.text()) : variants.end();
      return variant == variants.end() ? check.fail_at(tag, message)
                                       : check.apply(*variant->second, instance);
    };
    return {object_rule(), required_rule({tag}), choose};
  }

  Schemas schemas_;
  std::map<std::string, Schema*> definitions_;
  const Schema* anything_ = nullptr;
  const Schema* nothing_ = nullptr;
};

}  // namespace

std::shared_ptr<const Validator> compile_jtd(std::string_view json) {
  return JtdCompiler().compile_document(Fragment::parse(json));
}

}  // namespace rpcgate::schema
