#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "schema/check.hpp"
#include "schema/choice.hpp"
#include "schema/fragment.hpp"
#include "schema/resolver.hpp"

namespace rpcgate::schema {

/// Compiles one JSON Schema document, and links its `$ref`s. What each keyword means is in keywords.hpp.
///
/// valijson would serve but for callers' input: it runs std::regex on it, which overflows the stack, compares
/// `uniqueItems` pair by pair, rounds numbers, and bounds neither its recursion nor its list of errors.
class Compiler {
 public:
  explicit Compiler(const Fragment& document) : resolver_(document), scope_(resolver_.document()) {}

  /// A validator for the schema at each JSON Pointer. They share every definition, which is compiled once.
  std::vector<std::shared_ptr<const Validator>> compile(std::span<const std::string> pointers) &&;

  /// A subschema of the schema that is being compiled. It applies to a part of the value, or to nothing.
  const Schema* child(const Fragment& fragment);
  /// Compiles a subschema that `parent` applies to the value itself, rather than to a part of it.
  const Schema* in_place(const Schema& parent, const Fragment& fragment);
  /// Sets `parent.referenced`, once the whole document has been read.
  void refer(Schema& parent, const Fragment& reference);
  /// Makes a union, which is indexed once the whole document has been read.
  std::shared_ptr<const Choice> choice(Choice::Branches branches, bool exclusive);
  void note_unknown_format(const std::string& name) { unknown_formats_.insert(name); }
  Outline& outline(const Schema& schema) { return outlines_[&schema]; }

 private:
  struct Reference {
    Schema* from;
    Fragment fragment;
    Scope::Ptr scope;
  };
  struct Links {
    Fragment fragment;
    std::vector<const Schema*> in_place;
    enum class Visit { not_yet, under_way, done } visit = Visit::not_yet;
    std::size_t longest_chain = 0;
  };

  void compile_keywords(const Fragment& fragment, Schema& schema);
  void link(const Reference& reference);
  void reject_unknown_keywords() const;
  std::size_t reject_loops(const Schema* schema, std::size_t depth);

  Schemas schemas_;
  std::map<std::string, const Schema*> by_place_;
  std::map<const Schema*, Links> links_;
  Outlines outlines_;
  std::vector<std::shared_ptr<Choice>> choices_;
  std::vector<Reference> unlinked_;
  std::vector<Fragment> unknown_keywords_;
  std::set<std::string> unknown_formats_;
  Resolver resolver_;
  Scope::Ptr scope_;
};

}  // namespace rpcgate::schema
