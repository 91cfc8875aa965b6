#include "config/files.hpp"

#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

#include "config/values.hpp"
#include "core/limits.hpp"

namespace rpcgate::config {
namespace {

constexpr std::size_t kMaxFileSize = 16 * kMiB;

/// Tells where a relative path led. Key material pasted in place of a path is not repeated.
std::string shown_path(const YamlNode& node) {
  if (node.written().find("-----") != std::string::npos) return "this value as a file's path";
  return node.uses_variables() ? node.quoted() : excerpt(read_path(node), 400);
}

}  // namespace

std::string read_file(const std::string& path) {
  const auto close = [](std::FILE* file) { static_cast<void>(std::fclose(file)); };
  const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rbe"), close);
  if (!file) throw std::system_error(errno, std::generic_category());
  std::string bytes;
  std::array<char, 16 * kKiB> block{};
  while (const std::size_t count = std::fread(block.data(), 1, block.size(), file.get())) {
    bytes.append(block.data(), count);
    if (bytes.size() > kMaxFileSize)
      throw std::runtime_error(concat("it is larger than ", format_size(kMaxFileSize)));
  }
  if (std::ferror(file.get()) != 0) throw std::system_error(errno, std::generic_category());
  return bytes;
}

std::string read_named_file(const YamlNode& node) {
  const std::string path = read_path(node);
  try {
    return read_file(path);
  } catch (const std::runtime_error& error) {
    node.fail("cannot read ", shown_path(node), ": ", error.what());
  }
}

std::string read_pem_path(const YamlNode& node, std::string_view label) {
  if (read_named_file(node).find(concat(label, "-----")) == std::string::npos) {
    node.fail(shown_path(node), " holds no ", label, " in PEM form");
  }
  return read_path(node);
}

std::string read_folder_path(const YamlNode& node) {
  std::string path = read_path(node);
  std::error_code error;
  if (!std::filesystem::is_directory(path, error)) {
    node.fail(shown_path(node), " is not a folder", error ? concat(": ", error.message()) : "");
  }
  return path;
}

}  // namespace rpcgate::config
