#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "api/method.hpp"

namespace rpcgate::api {

/// Some of a catalogue's methods, in its order.
using Listing = std::vector<const Method*>;

/// All that the gateway serves. It never changes: a reload makes a new one.
class Catalogue {
 public:
  explicit Catalogue(std::vector<Method> methods);
  Catalogue(Catalogue&&) = default;

  /// In the config's order.
  std::span<const Method> methods() const { return methods_; }
  Listing listing() const;

  /// The index of the first method that matches, found in time that does not grow with their number. No
  /// method is shadowed by an earlier one, so that is the exact match if there is one, and else the longest
  /// prefix.
  std::optional<std::size_t> find(std::string_view name) const;

 private:
  std::vector<Method> methods_;
  std::unordered_map<std::string_view, std::size_t> exact_;
  std::unordered_map<std::string_view, std::size_t> prefixes_;
  std::vector<std::size_t> prefix_lengths_;  ///< Longest first.
};

}  // namespace rpcgate::api
