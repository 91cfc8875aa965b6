#pragma once

#include <optional>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "config/config.hpp"

namespace rpcgate::gateway {

/// Finds the first route that matches, in time that does not grow with the number of routes.
///
/// The config has no route that an earlier one shadows. So the first match is the exact one if there is one,
/// and otherwise the longest prefix.
class RouteTable {
 public:
  /// The routes must outlive the table.
  explicit RouteTable(const std::vector<config::Route>& routes);

  std::optional<std::size_t> find(std::string_view method) const;

 private:
  std::unordered_map<std::string_view, std::size_t> exact_;
  std::unordered_map<std::string_view, std::size_t> prefixes_;
  std::vector<std::size_t> prefix_lengths_;  ///< Longest first.
};

/// The name by which the upstream knows a method that the route matches.
std::string rewritten_name(const config::Route& route, std::string_view method);

}  // namespace rpcgate::gateway
