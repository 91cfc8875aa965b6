#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "config/source_file.hpp"

namespace rpcgate::config {

/// A YAML node with aliases and merge keys resolved. Aliases share the node that they name.
struct Yaml {
  enum class Kind { null, scalar, list, map };
  using Ptr = std::shared_ptr<const Yaml>;
  struct Member {
    Ptr key;  ///< A scalar, unique in its map.
    Ptr value;
  };

  Kind kind = Kind::null;
  std::size_t offset = 0;  ///< Where it starts in SourceFile::text().
  std::string text;
  bool is_plain = false;  ///< A scalar without quotes or a tag, which may stand for a number.
  std::vector<Ptr> items;
  std::vector<Member> members;
};

/// The one document of a file. Throws Error.
Yaml::Ptr parse_yaml(const SourceFile& source);

}  // namespace rpcgate::config
