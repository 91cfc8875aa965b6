#include "json/name_index.hpp"

#include <algorithm>

#include "json/string.hpp"

namespace rpcgate::json {

NameIndex::NameIndex(const std::vector<std::string_view>& quoted_names) {
  entries_.reserve(quoted_names.size());
  for (const std::string_view quoted : quoted_names) {
    std::string_view name = quoted.substr(1, quoted.size() - 2);
    if (name.find('\\') != std::string_view::npos) name = unescaped_.emplace_front(unquote(quoted));
    entries_.push_back({name, entries_.size()});
  }
  std::ranges::stable_sort(entries_, {}, &Entry::name);
}

std::optional<std::size_t> NameIndex::find(std::string_view name) const {
  const auto after = std::ranges::upper_bound(entries_, name, {}, &Entry::name);
  if (after == entries_.begin() || (after - 1)->name != name) return std::nullopt;
  return (after - 1)->position;
}

}  // namespace rpcgate::json
