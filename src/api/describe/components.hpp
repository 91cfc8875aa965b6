#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "api/describe/schema_drafts.hpp"
#include "api/method.hpp"
#include "json/writer.hpp"

namespace rpcgate::api::description {

/// Hands out names of letters, digits, `.`, `-` and `_`, each once.
class UniqueNames {
 public:
  std::string claim(std::string_view wanted);

 private:
  std::set<std::string> taken_;
};

struct Property {
  std::string name;
  Value schema;
  bool required = false;
};

/// The `components.schemas` of a description. A `$ref` in a route's schema points into that schema alone, so
/// whatever it names becomes a component, and the reference is pointed there.
class Components {
 public:
  explicit Components(Draft draft) : draft_(draft) {}

  /// Returns the method's schema, rewritten to be valid anywhere in the description, or undefined if it has
  /// none.
  Value embed(const Method& method);
  /// Returns the properties that an embedded schema names, directly or through `$ref` and `allOf`.
  std::vector<Property> properties_of(const Value& schema) const;
  /// Adds a component, and returns a `$ref` to it.
  Value add(std::string_view name, Value schema);

  /// Writes the member `schemas`.
  void write(json::Writer& out) const;

 private:
  class Embedder;

  Draft draft_;
  UniqueNames names_;
  std::map<std::string, Value> schemas_;
};

}  // namespace rpcgate::api::description
