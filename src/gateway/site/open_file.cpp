#include "gateway/site/open_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>

#include "transport/url.hpp"

namespace rpcgate::gateway {
namespace {

namespace fs = std::filesystem;
using transport::Descriptor;

Descriptor open_step(int folder, const fs::path& name) {
  // No link is followed, in case one has appeared since the path was resolved. A FIFO must not block the
  // loop.
  Descriptor opened(
      ::openat(folder, name.c_str(), O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY));
  if (!opened && (errno == EMFILE || errno == ENFILE)) throw OutOfDescriptors();
  return opened;
}

}  // namespace

std::optional<fs::path> requested_file(std::string_view path) {
  constexpr std::string_view kNeverInName("/\\\0", 3);
  if (!path.starts_with('/')) return std::nullopt;
  fs::path file;
  while (path.size() > 1) {
    const std::string_view segment = path.substr(1, path.find('/', 1) - 1);
    const std::string name = transport::percent_decode(segment).value_or("");
    const bool hidden = name.starts_with('.') && name != ".well-known";
    if (name.empty() || hidden || name.find_first_of(kNeverInName) != std::string::npos) return std::nullopt;
    file /= name;
    path.remove_prefix(segment.size() + 1);
  }
  return path.empty() ? file : file / "index.html";
}

std::optional<OpenFile> open_below(const fs::path& folder, const fs::path& file) {
  // The folder is resolved each time, since a deployment may be a link that is switched.
  std::error_code error;
  const fs::path root = fs::canonical(folder, error);
  const fs::path real = error ? fs::path() : fs::canonical(root / file, error);
  if (error) return std::nullopt;
  const auto [rest_of_root, below] = std::mismatch(root.begin(), root.end(), real.begin(), real.end());
  if (rest_of_root != root.end()) return std::nullopt;

  OpenFile opened{open_step(AT_FDCWD, root)};
  for (auto name = below; opened.descriptor && name != real.end(); ++name)
    opened.descriptor = open_step(opened.descriptor.get(), *name);
  if (!opened.descriptor || ::fstat(opened.descriptor.get(), &opened.status) != 0) return std::nullopt;
  return opened;
}

std::string OpenFile::read(std::size_t offset, std::size_t length) const {
  std::string bytes(length, '\0');
  const ssize_t count = ::pread(descriptor.get(), bytes.data(), length, static_cast<off_t>(offset));
  bytes.resize(static_cast<std::size_t>(std::max<ssize_t>(count, 0)));
  return bytes;
}

}  // namespace rpcgate::gateway
