#pragma once

#include <sys/stat.h>

#include <filesystem>
#include <optional>
#include <string>

#include "transport/descriptor.hpp"

/// Finds files inside a folder, and nothing outside it.
namespace rpcgate::gateway {

struct OpenFile {
  bool is_regular() const { return S_ISREG(status.st_mode); }
  std::size_t size() const { return static_cast<std::size_t>(status.st_size); }
  /// Shorter than `length` only if the file has shrunk or cannot be read.
  std::string read(std::size_t offset, std::size_t length) const;

  transport::Descriptor descriptor;
  struct stat status {};
};

/// The file may well exist, so this must not pass for a 404.
struct OutOfDescriptors : std::exception {};

/// The file that a URL's path names, relative to the folder. Nothing if it is not a plain, visible name.
std::optional<std::filesystem::path> requested_file(std::string_view path);

/// A link that leads out of the folder counts as absent. May throw OutOfDescriptors.
std::optional<OpenFile> open_below(const std::filesystem::path& folder, const std::filesystem::path& file);

}  // namespace rpcgate::gateway
