#include "schema/compiler.hpp"

#include <algorithm>
#include <array>
#include <boost/url/parse.hpp>
#include <boost/url/url.hpp>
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

struct Uri {
  std::string document;
  std::string fragment;
};

Uri resolve_uri(const std::string& base, const Fragment& fragment) {
  const std::string text = fragment.string();
  const std::size_t hash = std::min(text.find('#'), text.size());
  Uri uri{base, text.substr(std::min(hash + 1, text.size()))};
  // Generators write names such as `Page<Book>` into a fragment unescaped, so it is not held to URI syntax.
  if (const auto escaped = boost::urls::make_pct_string_view(uri.fragment)) uri.fragment = escaped->decode();
  if (hash == 0) return uri;
  const auto relative = boost::urls::parse_uri_reference(std::string_view(text).substr(0, hash));
  const auto absolute = boost::urls::parse_uri(base);
  boost::urls::url resolved;
  if (!relative || !absolute || !boost::urls::resolve(*absolute, *relative, resolved)) {
    fragment.reject("'", excerpt(text), "' is not a URI");
  }
  uri.document = resolved.c_str();
  return uri;
}

}  // namespace

std::shared_ptr<const Validator> compile_json_schema(std::string_view json) {
  return Compiler().compile_document(Fragment::parse(json));
}

std::shared_ptr<const Validator> Compiler::compile_document(const Fragment& root) && {
  by_uri_.emplace(base_, root);
  child(root);
  // A reference may lead to a part that nothing else did, with references of its own.
  while (!unlinked_.empty()) {
    for (const Reference& reference : std::exchange(unlinked_, {})) link(reference);
  }
  reject_unknown_keywords();
  for (const Schema& schema : schemas_) reject_loops(&schema, 0);
  return make_validator(std::move(schemas_));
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
  unlinked_.push_back({&parent, reference, base_});
}

void Compiler::compile_keywords(const Fragment& fragment, Schema& schema) {
  const std::string outer_base = base_;
  register_names(fragment);
  for (const auto& [name, argument] : fragment.members()) {
    if (const Keyword* keyword = find_keyword(name)) {
      keyword->compile({*this, schema, fragment, name, argument});
    } else if (std::ranges::count(kNames, name) + std::ranges::count(kAnnotations, name) == 0 &&
               !name.starts_with("x-")) {
      unknown_keywords_.push_back(argument);
    }
  }
  base_ = outer_base;
}

void Compiler::register_names(const Fragment& fragment) {
  const auto name_it = [&](const Fragment& name, const std::string& uri) {
    const auto [entry, added] = by_uri_.emplace(uri, fragment);
    if (entry->second.place() != fragment.place()) name.reject("also names ", entry->second.place());
  };
  if (const Fragment id = fragment["$id"] ? fragment["$id"] : fragment["id"]) {
    const Uri uri = resolve_uri(base_, id);
    if (!uri.fragment.empty()) name_it(id, concat(uri.document, '#', uri.fragment));
    if (uri.document != base_) name_it(id, uri.document);
    base_ = uri.document;
  }
  if (const Fragment anchor = fragment["$anchor"]) name_it(anchor, concat(base_, '#', anchor.string()));
}

void Compiler::link(const Reference& reference) {
  const Uri uri = resolve_uri(reference.base, reference.fragment);
  const std::string shown = excerpt(reference.fragment.string());
  if (!by_uri_.contains(uri.document)) {
    reference.fragment.reject("'", shown,
                              "' is outside this schema, and nothing is fetched; copy it into $defs");
  }
  const bool is_pointer = uri.fragment.empty() || uri.fragment.starts_with('/');
  const auto start = by_uri_.find(is_pointer ? uri.document : concat(uri.document, '#', uri.fragment));
  if (start == by_uri_.end()) reference.fragment.reject("no schema has the anchor '", shown, "'");
  const Fragment target = start->second.follow(is_pointer ? uri.fragment : "");
  if (!target) reference.fragment.reject("'", shown, "' points to nothing");
  base_ = uri.document;
  reference.from->referenced = in_place(*reference.from, target);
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
