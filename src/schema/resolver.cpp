#include "schema/resolver.hpp"

#include <algorithm>
#include <boost/url/encode.hpp>
#include <boost/url/parse.hpp>
#include <boost/url/rfc/unreserved_chars.hpp>
#include <boost/url/url.hpp>

#include "core/text.hpp"
#include "schema/keywords.hpp"

namespace rpcgate::schema {
namespace {

constexpr std::string_view kRootUri = "schema://root/";

struct Uri {
  std::string document;
  std::string fragment;
};

/// Generators write names such as `Page<Book>` unescaped, so neither part is held to URI syntax.
Uri resolve_uri(const std::string& base, const std::string& text) {
  const std::size_t hash = std::min(text.find('#'), text.size());
  Uri uri{base, text.substr(std::min(hash + 1, text.size()))};
  if (const auto escaped = boost::urls::make_pct_string_view(uri.fragment)) uri.fragment = escaped->decode();
  if (hash == 0) return uri;
  const std::string_view name = std::string_view(text).substr(0, hash);
  const auto relative = boost::urls::parse_uri_reference(name);
  const auto absolute = boost::urls::parse_uri(base);
  boost::urls::url resolved;
  if (relative && absolute && boost::urls::resolve(*absolute, *relative, resolved)) {
    uri.document = resolved.c_str();
  } else {
    uri.document = concat(kRootUri, boost::urls::encode(name, boost::urls::unreserved_chars));
  }
  return uri;
}

/// Copies of one schema often differ in their descriptions.
std::map<std::string, std::string> assertions_of(const Fragment& schema) {
  std::map<std::string, std::string> found;
  for (const auto& [name, argument] : schema.members()) {
    if (find_keyword(name) != nullptr) found.emplace(name, argument.value().json());
  }
  return found;
}

}  // namespace

Resolver::Resolver(const Fragment& document)
    : document_(std::make_shared<Scope>(Scope{std::string(kRootUri), document, nullptr})) {}

Scope::Ptr Resolver::enter(const Fragment& schema, Scope::Ptr scope) {
  if (const Fragment id = schema["$id"] ? schema["$id"] : schema["id"]) {
    const Uri uri = resolve_uri(scope->uri, id.string());
    if (uri.document != scope->uri) {
      scope = std::make_shared<Scope>(Scope{uri.document, schema, scope});
      add_name(uri.document, {schema, scope});
      if (id.string() != uri.document) add_name(id.string(), {schema, scope});
    }
    if (!uri.fragment.empty()) add_name(concat(uri.document, '#', uri.fragment), {schema, scope});
  }
  if (const Fragment anchor = schema["$anchor"]) {
    add_name(concat(scope->uri, '#', anchor.string()), {schema, scope});
  }
  return scope;
}

void Resolver::add_name(const std::string& name, const Target& target) {
  const auto [entry, added] = by_name_.emplace(name, Named{target, ""});
  Named& first = entry->second;
  if (!added && first.rival.empty() &&
      assertions_of(first.target.fragment) != assertions_of(target.fragment)) {
    first.rival = target.fragment.place();
  }
}

const Resolver::Target* Resolver::find_name(const std::string& name, const Fragment& reference) const {
  const auto found = by_name_.find(name);
  if (found == by_name_.end()) return nullptr;
  const auto& [target, rival] = found->second;
  if (!rival.empty()) {
    reference.reject("'", excerpt(reference.string()), "' names both ", target.fragment.place(), " and ",
                     rival, ", which differ");
  }
  return &target;
}

Scope::Ptr Resolver::find_scope(const std::string& uri, const Fragment& reference,
                                const Scope::Ptr& from) const {
  // Of the schemas that share an `$id`, a reference inside one means that one.
  for (Scope::Ptr scope = from; scope; scope = scope->outer) {
    if (scope->uri == uri) return scope;
  }
  if (const Target* named = find_name(uri, reference)) return named->scope;
  // TypeBox repeats an `$id` letter for letter, which for `shop/Item` resolves to another URI.
  const std::string written = reference.string();
  if (const Target* named = find_name(written.substr(0, written.find('#')), reference)) return named->scope;
  reference.reject("'", excerpt(written),
                   "' is outside this schema, and nothing is fetched; copy it into $defs");
}

Resolver::Target Resolver::resolve(const Fragment& reference, const Scope::Ptr& scope) {
  const Uri uri = resolve_uri(scope->uri, reference.string());
  const Scope::Ptr home = find_scope(uri.document, reference, scope);
  const bool is_pointer = uri.fragment.empty() || uri.fragment.starts_with('/');
  if (is_pointer) {
    if (Fragment found = follow(home->root, uri.fragment)) return {std::move(found), home};
  }
  // An `$id` may look like a pointer, as `#/components/schemas/Item` does.
  if (const Target* named = find_name(concat(home->uri, '#', uri.fragment), reference)) return *named;
  if (is_pointer) reference.reject("'", excerpt(reference.string()), "' points to nothing");
  reference.reject("no schema has the anchor '", excerpt(reference.string()), "'");
}

Fragment Resolver::follow(Fragment start, std::string_view pointer) {
  while (start && !pointer.empty()) {
    const std::string_view token = pointer.substr(1, pointer.find('/', 1) - 1);
    pointer.remove_prefix(1 + token.size());
    if (opened_.insert(start.place()).second) {
      for (const Fragment& child : start.children()) children_.emplace(child.place(), child);
    }
    const Fragment absent = start.absent_child(token);
    const auto found = children_.find(absent.place());
    start = found != children_.end() ? found->second : absent;
  }
  return start;
}

}  // namespace rpcgate::schema
