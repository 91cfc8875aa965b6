#pragma once

#include <span>
#include <string_view>

namespace rpcgate::gateway {

/// A file of src/web, built into the binary.
struct Asset {
  std::string_view path;  ///< From that folder, with a slash in front.
  std::string_view content;
};

/// Defined in the source that web/embed.cmake writes.
std::span<const Asset> all_assets();

}  // namespace rpcgate::gateway
