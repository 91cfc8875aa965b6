#include "api/catalogue.hpp"

#include <set>

namespace rpcgate::api {

Catalogue::Catalogue(std::vector<Method> methods) : methods_(std::move(methods)) {
  std::set<std::size_t> lengths;
  for (std::size_t i = 0; i < methods_.size(); ++i) {
    methods_[i].signature.index = i;
    const Pattern& match = methods_[i].match;
    (match.is_prefix ? prefixes_ : exact_).emplace(match.text, i);
    if (match.is_prefix) lengths.insert(match.text.size());
  }
  prefix_lengths_.assign(lengths.rbegin(), lengths.rend());
}

Listing Catalogue::listing() const {
  Listing all;
  all.reserve(methods_.size());
  for (const Method& method : methods_) all.push_back(&method);
  return all;
}

std::optional<std::size_t> Catalogue::find(std::string_view name) const {
  if (const auto found = exact_.find(name); found != exact_.end()) return found->second;
  for (const std::size_t length : prefix_lengths_) {
    if (length > name.size()) continue;
    if (const auto found = prefixes_.find(name.substr(0, length)); found != prefixes_.end())
      return found->second;
  }
  return std::nullopt;
}

}  // namespace rpcgate::api
