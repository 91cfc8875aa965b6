#include "schema/compiler.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "core/rewrite.hpp"
#include "core/text.hpp"
#include "schema/keywords.hpp"
#include "schema/rules.hpp"

namespace rpcgate::schema {
namespace {

constexpr std::size_t kLongestChain = 256;

constexpr auto kNames = std::to_array<std::string_view>({"$id", "id", "$anchor"});

/// Keywords that say nothing about what is valid.
constexpr auto kAnnotations = std::to_array<std::string_view>(
    {"$comment", "title", "description", "markdownDescription", "default", "examples", "example",
     "deprecated", "readOnly", "writeOnly", "contentEncoding", "contentMediaType", "contentSchema",
     "discriminator", "externalDocs", "xml"});

}  // namespace

std::shared_ptr<const Validator> compile_json_schema(std::string_view json) {
  return Compiler(Fragment::parse(json)).compile(std::array{std::string()}).front();
}

std::vector<std::shared_ptr<const Validator>> Compiler::compile(std::span<const std::string> pointers) && {
  std::vector<const Schema*> roots;
  for (const std::string& pointer : pointers) {
    const Fragment root = resolver_.follow(resolver_.document()->root, pointer);
    if (!root) root.reject("is missing");
    roots.push_back(child(root));
  }
  // A reference may lead to a part that nothing else did, with references of its own.
  while (!unlinked_.empty()) {
    for (const Reference& reference : std::exchange(unlinked_, {})) link(reference);
  }
  reject_unknown_keywords();
  for (const Schema& schema : schemas_) reject_loops(&schema, 0);
  for (const std::shared_ptr<Choice>& each : choices_) each->index(outlines_);
  const auto shared = std::make_shared<const Schemas>(std::move(schemas_));
  std::vector<std::shared_ptr<const Validator>> validators;
  validators.reserve(roots.size());
  for (const Schema* root : roots) validators.push_back(make_validator({shared, root}, unknown_formats_));
  return validators;
}

const Schema* Compiler::child(const Fragment& fragment) {
  if (const auto known = by_place_.find(fragment.place()); known != by_place_.end()) return known->second;
  Schema& schema = schemas_.emplace_back();
  by_place_.emplace(fragment.place(), &schema);
  links_.emplace(&schema, Links{fragment});
  if (fragment.value().is(Kind::object)) {
    compile_keywords(fragment, schema);
  } else if (!fragment.value().is(Kind::boolean)) {
    fragment.reject("a schema must be an object, true or false, not ", describe(fragment.value()));
  } else if (!fragment.boolean()) {
    schema = refusal();
  }
  return &schema;
}

const Schema* Compiler::in_place(const Schema& parent, const Fragment& fragment) {
  const Schema* schema = child(fragment);
  links_.at(&parent).in_place.push_back(schema);
  return schema;
}

void Compiler::refer(Schema& parent, const Fragment& reference) {
  unlinked_.push_back({&parent, reference, scope_});
}

std::shared_ptr<const Choice> Compiler::choice(Choice::Branches branches, bool exclusive) {
  return choices_.emplace_back(std::make_shared<Choice>(std::move(branches), exclusive));
}

void Compiler::compile_keywords(const Fragment& fragment, Schema& schema) {
  const Scope::Ptr outer = std::exchange(scope_, resolver_.enter(fragment, scope_));
  for (const auto& [name, argument] : fragment.members()) {
    if (const Keyword* keyword = find_keyword(name)) {
      keyword->compile({*this, schema, fragment, name, argument});
    } else if (std::ranges::count(kNames, name) + std::ranges::count(kAnnotations, name) == 0 &&
               !name.starts_with("x-")) {
      unknown_keywords_.push_back(argument);
    }
  }
  scope_ = outer;
}

void Compiler::link(const Reference& reference) {
  const Resolver::Target target = resolver_.resolve(reference.fragment, reference.scope);
  scope_ = target.scope;
  reference.from->referenced = in_place(*reference.from, target.fragment);
  outline(*reference.from).all_of.push_back(reference.from->referenced);
}

void Compiler::reject_unknown_keywords() const {
  for (const Fragment& keyword : unknown_keywords_) {
    // One that references lead into, such as OpenAPI's `components`, is a place for definitions.
    const std::string inside = keyword.place() + '/';
    const auto next = by_place_.lower_bound(inside);
    if (by_place_.contains(keyword.place()) || (next != by_place_.end() && next->first.starts_with(inside)))
      continue;
    keyword.reject("unknown keyword, which would check nothing; correct it, or start its name with x-");
  }
}

/// Returns the most schemas that this one applies to a value, one inside the other.
std::size_t Compiler::reject_loops(const Schema* schema, std::size_t depth) {
  Links& links = links_.at(schema);
  if (links.visit == Links::Visit::under_way) {
    links.fragment.reject(
        "refers to itself without going into a member or an item, so a check would never end");
  }
  if (depth + links.longest_chain > kLongestChain) {
    links.fragment.reject("is part of a chain of more than ", kLongestChain, " references");
  }
  if (links.visit == Links::Visit::done) return links.longest_chain;
  links.visit = Links::Visit::under_way;
  for (const Schema* next : links.in_place) {
    links.longest_chain = std::max(links.longest_chain, 1 + reject_loops(next, depth + 1));
  }
  links.visit = Links::Visit::done;
  return links.longest_chain;
}

}  // namespace rpcgate::schema
