#include "transport/memory_size.hpp"

#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <limits>
#include <string>

namespace rpcgate::transport {
namespace {

constexpr std::size_t kNoCgroupLimit = std::numeric_limits<std::size_t>::max();

/// A group is also bound by those above it. In a container only the top one may be there to read.
std::size_t lowest_cgroup_limit(const std::filesystem::path& mount, std::filesystem::path group,
                                const char* file) {
  std::size_t lowest = kNoCgroupLimit;
  for (;; group = group.parent_path()) {
    if (std::size_t limit = 0; std::ifstream(mount / group / file) >> limit) lowest = std::min(lowest, limit);
    if (group.empty()) return lowest;
  }
}

std::size_t cgroup_limit(const std::filesystem::path& root) {
  const std::filesystem::path mount = root / "sys/fs/cgroup";
  std::size_t lowest = kNoCgroupLimit;
  std::ifstream groups(root / "proc/self/cgroup");
  // Each line is ID:CONTROLLERS:PATH, and version 2 names no controllers.
  for (std::string line; std::getline(groups, line);) {
    const std::size_t path_start = line.find(":/");
    if (path_start == std::string::npos) continue;
    const std::string_view head = std::string_view(line).substr(0, path_start);
    const auto group = std::filesystem::path(line.substr(path_start + 1)).relative_path();
    if (head == "0:") lowest = std::min(lowest, lowest_cgroup_limit(mount, group, "memory.max"));
    if (head.ends_with(":memory"))
      lowest = std::min(lowest, lowest_cgroup_limit(mount / "memory", group, "memory.limit_in_bytes"));
  }
  return lowest;
}

}  // namespace

std::size_t default_memory_limit(const std::filesystem::path& root) {
  const std::size_t machine =
      static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES)) * static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  // Version 1 writes "no limit" as a huge number.
  const std::size_t limit = cgroup_limit(root);
  return limit <= machine ? limit / 2 : machine / 4;
}

}  // namespace rpcgate::transport
