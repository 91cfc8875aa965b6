#include "transport/memory_size.hpp"

#include <doctest/doctest.h>
#include <unistd.h>

#include <fstream>
#include <map>
#include <string>

namespace rpcgate::transport {
namespace {

std::size_t memory_limit_with(const std::map<std::string, std::string>& files) {
  const auto root = std::filesystem::temp_directory_path() / ("rpcgate-cgroup-" + std::to_string(getpid()));
  for (const auto& [path, text] : files) {
    std::filesystem::create_directories((root / path).parent_path());
    std::ofstream(root / path) << text << '\n';
  }
  const std::size_t limit = default_memory_limit(root);
  std::filesystem::remove_all(root);
  return limit;
}

TEST_CASE("the default memory limit is half the cgroup's, else a quarter of the machine's") {
  const auto quarter = static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE) / 4);
  CHECK(memory_limit_with({}) == quarter);
  CHECK(memory_limit_with({{"proc/self/cgroup", "0::/"}, {"sys/fs/cgroup/memory.max", "max"}}) == quarter);
  CHECK(memory_limit_with({{"proc/self/cgroup", "0::/a/b"},
                           {"sys/fs/cgroup/a/memory.max", "8000"},
                           {"sys/fs/cgroup/a/b/memory.max", "max"}}) == 4000);
  const std::string version_1 = "sys/fs/cgroup/memory/memory.limit_in_bytes";
  CHECK(memory_limit_with({{"proc/self/cgroup", "5:cpu:/\n4:memory:/a"}, {version_1, "6000"}}) == 3000);
  CHECK(memory_limit_with({{"proc/self/cgroup", "4:memory:/"}, {version_1, "9223372036854771712"}}) ==
        quarter);
}

}  // namespace
}  // namespace rpcgate::transport
