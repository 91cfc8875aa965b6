#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "schema/check.hpp"
#include "schema/fragment.hpp"

namespace rpcgate::schema {

/// Compiles one JSON Schema document, and links its `$ref`s. What each keyword means is in keywords.hpp.
///
/// valijson would serve but for callers' input: it runs std::regex on it, which overflows the stack, compares
/// `uniqueItems` pair by pair, rounds numbers, and bounds neither its recursion nor its list of errors.
class Compiler {
 public:
  std::shared_ptr<const Validator> compile_document(const Fragment& root) &&;

  /// A subschema of the schema that is being compiled. It applies to a part of the value, or to nothing.
  const Schema* child(const Fragment& fragment);
  /// Compiles a subschema that `parent` applies to the value itself, rather than to a part of it.
  const Schema* in_place(const Schema& parent, const Fragment& fragment);
  /// Sets `parent.referenced`, once the whole document has been read.
  void refer(Schema& parent, const Fragment& reference);

 private:
  struct Reference {
    Schema* from;
    Fragment fragment;
    std::string base;
  };
  struct Links {
    Fragment fragment;
    std::vector<const Schema*> in_place;
    enum class Visit { not_yet, under_way, done } visit = Visit::not_yet;
    std::size_t longest_chain = 0;
  };

  void compile_keywords(const Fragment& fragment, Schema& schema);
  void register_names(const Fragment& fragment);
  void link(const Reference& reference);
  void reject_unknown_keywords() const;
  std::size_t reject_loops(const Schema* schema, std::size_t depth);

  Schemas schemas_;
  std::map<std::string, const Schema*> by_place_;
  std::map<const Schema*, Links> links_;
  /// Schemas by their `$id`, and by their `$id` with an anchor.
  std::map<std::string, Fragment> by_uri_;
  std::vector<Reference> unlinked_;
  std::vector<Fragment> unknown_keywords_;
  /// What relative URIs resolve against. Nothing is ever fetched from it.
  std::string base_ = "schema://root/";
};

}  // namespace rpcgate::schema
