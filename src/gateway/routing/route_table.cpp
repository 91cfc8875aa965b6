#include "gateway/routing/route_table.hpp"

#include <set>

namespace rpcgate::gateway {

RouteTable::RouteTable(const std::vector<config::Route>& routes) {
  std::set<std::size_t> lengths;
  for (std::size_t i = 0; i < routes.size(); ++i) {
    const config::Pattern& match = routes[i].match;
    (match.is_prefix ? prefixes_ : exact_).emplace(match.text, i);
    if (match.is_prefix) lengths.insert(match.text.size());
  }
  prefix_lengths_.assign(lengths.rbegin(), lengths.rend());
}

std::optional<std::size_t> RouteTable::find(std::string_view method) const {
  if (const auto route = exact_.find(method); route != exact_.end()) return route->second;
  for (const std::size_t length : prefix_lengths_) {
    if (length > method.size()) continue;
    if (const auto route = prefixes_.find(method.substr(0, length)); route != prefixes_.end())
      return route->second;
  }
  return std::nullopt;
}

std::string rewritten_name(const config::Route& route, std::string_view method) {
  if (!route.rewrite) return std::string(method);
  std::string name = *route.rewrite;
  if (const std::size_t star = name.find('*'); star != std::string::npos)
    name.replace(star, 1, method.substr(route.match.text.size()));
  return name;
}

}  // namespace rpcgate::gateway
