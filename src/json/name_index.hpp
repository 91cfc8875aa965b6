#pragma once

#include <cstddef>
#include <forward_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace rpcgate::json {

/// Finds an object's members by name. It is sorted and not hashed, since a peer chooses the names.
class NameIndex {
 public:
  /// Takes the names as JSON strings, whose text must outlive the index.
  explicit NameIndex(const std::vector<std::string_view>& quoted_names);
  NameIndex(const NameIndex&) = delete;
  NameIndex& operator=(const NameIndex&) = delete;

  /// The position of the last member with that name.
  std::optional<std::size_t> find(std::string_view name) const;

 private:
  struct Entry {
    std::string_view name;
    std::size_t position;
  };

  std::vector<Entry> entries_;
  std::forward_list<std::string> unescaped_;
};

}  // namespace rpcgate::json
