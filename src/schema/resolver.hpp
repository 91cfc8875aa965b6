#pragma once

#include <map>
#include <memory>
#include <set>
#include <string>
#include <string_view>

#include "schema/fragment.hpp"

namespace rpcgate::schema {

/// The document, or a schema in it that has an `$id`: what the references inside it are relative to.
struct Scope {
  using Ptr = std::shared_ptr<const Scope>;

  /// Nothing is ever fetched from it.
  std::string uri;
  Fragment root;
  Ptr outer;
};

/// Finds what the `$ref`s of one document point to, each in logarithmic time.
class Resolver {
 public:
  struct Target {
    Fragment fragment;
    Scope::Ptr scope;
  };

  explicit Resolver(const Fragment& document);

  const Scope::Ptr& document() const { return document_; }
  /// Notes the schema's `$id` and `$anchor`, and returns the scope of its keywords.
  Scope::Ptr enter(const Fragment& schema, Scope::Ptr scope);
  Target resolve(const Fragment& reference, const Scope::Ptr& scope);
  /// False if the JSON Pointer leads to nothing.
  Fragment follow(Fragment start, std::string_view pointer);

 private:
  struct Named {
    Target target;
    /// The place of a different schema with the same name, if there is one.
    std::string rival;
  };

  void add_name(const std::string& name, const Target& target);
  const Target* find_name(const std::string& name, const Fragment& reference) const;
  Scope::Ptr find_scope(const std::string& uri, const Fragment& reference, const Scope::Ptr& from) const;

  Scope::Ptr document_;
  /// Schemas by their URI, and by their `$id` as it is written.
  std::map<std::string, Named> by_name_;
  /// The containers that pointers have led through, and their children by place.
  std::set<std::string> opened_;
  std::map<std::string, Fragment> children_;
};

}  // namespace rpcgate::schema
