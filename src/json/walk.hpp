#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "json/scan.hpp"

/// Steps over JSON values. Exact on valid text; on any other, a bounded best guess.
namespace rpcgate::json {

/// The spans of a scan, and the text that they count from.
struct Index {
  const char* origin = nullptr;
  std::span<const Span> spans;
};

/// Yields the items of an array, or the names and values of an object in turn.
class Walker {
 public:
  explicit Walker(std::string_view container, Index index = {}) : rest_(container.substr(1)), index_(index) {}

  /// Empty at the end.
  std::string_view next();

 private:
  /// 0 if the index does not have what comes next.
  std::size_t indexed_length() const;
  std::size_t string_length() const;
  std::size_t container_length() const;

  std::string_view rest_;
  Index index_;
};

std::string_view trim(std::string_view text);

}  // namespace rpcgate::json
