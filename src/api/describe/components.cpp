#include "api/describe/components.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <filesystem>
#include <ranges>

#include "api/describe/jtd_to_json_schema.hpp"
#include "api/describe/schema_value.hpp"
#include "core/text.hpp"
#include "transport/url.hpp"

namespace rpcgate::api::description {
namespace {

constexpr std::string_view kComponentPrefix = "#/components/schemas/";
constexpr std::array<std::string_view, 6> kAddressKeywords{"$anchor", "$defs",       "$id",
                                                           "$schema", "definitions", "id"};
constexpr std::array<std::string_view, 6> kObjectDataKeywords{"const",   "default",      "dependentRequired",
                                                              "example", "externalDocs", "xml"};

/// Whether the member exists only to name or hold the targets of `$ref`. Such members are dropped: the
/// targets become components, and a leftover `$id` would change how the references to them resolve.
bool serves_references(const Member& member) {
  const std::string keyword = member.name.text();
  if (std::ranges::count(kAddressKeywords, keyword) != 0) return true;
  return member.value.is(Kind::object) && nesting_of(keyword) == Nesting::none &&
         !keyword.starts_with("x-") && std::ranges::count(kObjectDataKeywords, keyword) == 0;
}

std::string without_fragment(const std::string& uri) { return uri.substr(0, uri.find('#')); }

/// Resolves `uri` against `base`, which must have no fragment.
std::string resolve_uri(const std::string& base, const std::string& uri) {
  if (uri.empty() || uri[0] == '#') return base + uri;
  if (uri.find(':') < uri.find_first_of("/#")) return uri;
  const std::size_t authority = base.find("//");
  const std::size_t root =
      authority == std::string::npos ? 0 : std::min(base.find('/', authority + 2), base.size());
  const std::filesystem::path folder = std::filesystem::path('/' + base.substr(root)).parent_path();
  const std::string path = without_fragment(uri);
  return base.substr(0, root) + (folder / path).lexically_normal().string() + uri.substr(path.size());
}

/// Returns the schema's `$id`, which draft 4 spells `id`.
std::string id_of(const Value& schema) {
  const auto [id, old_id] = schema.pick("$id", "id");
  if (id.is(Kind::string)) return id.text();
  return old_id.is(Kind::string) ? old_id.text() : "";
}

Value step_into(const Value& parent, std::string token) {
  for (std::size_t at = 0; (at = token.find('~', at)) != std::string::npos; ++at) {
    token.replace(at, 2, token[at + 1] == '1' ? "/" : "~");
  }
  std::size_t index = 0;
  std::from_chars(token.data(), token.data() + token.size(), index);
  return parent.is(Kind::array) ? parent.at(index) : parent[token];
}

}  // namespace

/// Embeds the schema of one method.
class Components::Embedder {
 public:
  Embedder(Components& components, std::string prefix)
      : components_(components), prefix_(std::move(prefix)) {}

  Value run(const Value& root) {
    places_[""] = {root, ""};
    index(root, "");
    Value embedded = convert(root, "");
    // References may form a chain of any length, so they are followed from a work list and not by recursion.
    while (!waiting_.empty()) {
      const auto [name, place] = std::move(waiting_.back());
      waiting_.pop_back();
      components_.schemas_[name] = convert(place.schema, place.base);
    }
    return embedded;
  }

 private:
  struct Place {
    Value schema;
    std::string base;  ///< The base URI of the schema that encloses this one.
  };

  static std::string base_within(const Value& schema, const std::string& base) {
    return without_fragment(resolve_uri(base, id_of(schema)));
  }

  void index(const Value& schema, const std::string& base) {
    const std::string inner = base_within(schema, base);
    if (const std::string id = id_of(schema); !id.empty()) {
      places_.emplace(id.ends_with('#') ? inner : resolve_uri(base, id), Place{schema, base});
      uris_by_id_.emplace(id, resolve_uri(base, id));
    }
    if (schema["$anchor"].is(Kind::string))
      places_.emplace(concat(inner, '#', schema["$anchor"].text()), Place{schema, base});
    map_subschemas(schema, [&](const Value& child) {
      index(child, inner);
      return child;
    });
  }

  /// Returns a place with an undefined schema if the URI names nothing in the method's schema.
  Place find(const std::string& uri) const {
    if (const auto named = places_.find(uri); named != places_.end()) return named->second;
    const auto resource = places_.find(without_fragment(uri));
    if (resource == places_.end()) return {};
    Place place = resource->second;
    const std::string pointer =
        transport::percent_decode(uri.substr(resource->first.size() + 1)).value_or("");
    for (const auto token : pointer | std::views::split('/') | std::views::drop(1)) {
      place = {step_into(place.schema, {token.begin(), token.end()}), base_within(place.schema, place.base)};
    }
    return place;
  }

  /// TypeBox repeats an `$id` letter for letter, which for `shop/Item` resolves to another URI.
  std::string uri_of(const std::string& reference, const std::string& base) const {
    const std::string uri = resolve_uri(base, reference);
    const auto written = uris_by_id_.find(reference);
    return places_.contains(without_fragment(uri)) || written == uris_by_id_.end() ? uri : written->second;
  }

  Value reference_to(const std::string& uri) {
    auto known = names_.find(uri);
    if (known == names_.end()) {
      Place place = find(uri);
      if (!place.schema.defined()) return {};
      const std::string last = uri.substr(uri.find_last_of("/#") + 1);
      known =
          names_.emplace(uri, components_.names_.claim(concat(prefix_, '.', last.empty() ? "params" : last)))
              .first;
      waiting_.emplace_back(known->second, std::move(place));
    }
    return Value::string(concat(kComponentPrefix, known->second));
  }

  Value convert(const Value& schema, const std::string& base) {
    if (!schema.is(Kind::object)) return schema;
    const std::string inner = base_within(schema, base);
    Value bare = without_members(schema, serves_references);
    if (const Value target = schema["$ref"]; target.is(Kind::string)) {
      bare = with_member(bare, "$ref"_json, reference_to(uri_of(target.text(), inner)));
    }
    return respell(map_subschemas(bare, [&](const Value& child) { return convert(child, inner); }),
                   components_.draft_);
  }

  Components& components_;
  std::string prefix_;
  std::map<std::string, Place> places_;       ///< The subschema that each URI names.
  std::map<std::string, std::string> names_;  ///< The name of each URI's component.
  std::map<std::string, std::string> uris_by_id_;
  std::vector<std::pair<std::string, Place>> waiting_;
};

std::string UniqueNames::claim(std::string_view wanted) {
  std::string stem(wanted);
  std::ranges::replace_if(
      stem, [](unsigned char each) { return std::isalnum(each) == 0 && each != '.' && each != '-'; }, '_');
  std::string name = stem;
  for (std::size_t count = 2; !taken_.insert(name).second; ++count) name = concat(stem, '_', count);
  return name;
}

Value Components::embed(const Method& method) {
  if (!method.schema) return {};
  const Value schema = parse(method.schema->json);
  const bool is_jtd = method.schema->language == ParamsSchema::Language::jtd;
  return Embedder(*this, method.match.spelling()).run(is_jtd ? jtd_to_json_schema(schema) : schema);
}

std::vector<Property> Components::properties_of(const Value& schema) const {
  std::vector<Property> properties;
  const auto property = [&](const Value& name) -> Property& {
    const auto found = std::ranges::find(properties, name.text(), &Property::name);
    return found != properties.end() ? *found : properties.emplace_back(Property{name.text()});
  };
  std::set<std::string> followed;
  std::vector<Value> parts{schema};
  for (std::size_t i = 0; i < parts.size(); ++i) {
    const auto [own, required, all_of, target] = parts[i].pick("properties", "required", "allOf", "$ref");
    for (const auto& [name, value] : own.members()) {
      Value& known = property(name).schema;
      known = known.defined() ? object({{"allOf", Value::array({known, value})}}) : value;
    }
    for (const Value& name : required.items()) property(name).required = true;
    std::ranges::copy(all_of.items(), std::back_inserter(parts));
    if (target.is(Kind::string) && followed.insert(target.text()).second) {
      parts.push_back(schemas_.at(target.text().substr(kComponentPrefix.size())));
    }
  }
  return properties;
}

Value Components::add(std::string_view name, Value schema) {
  const std::string unique = names_.claim(name);
  schemas_[unique] = std::move(schema);
  return object({{"$ref", Value::string(concat(kComponentPrefix, unique))}});
}

void Components::write(json::Writer& out) const {
  out.key("schemas").object([&] {
    for (const auto& [name, schema] : schemas_) write_exact(out.key(name), schema);
  });
}

}  // namespace rpcgate::api::description
