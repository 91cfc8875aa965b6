#include <unistd.h>

#include <fstream>

#include "core/text.hpp"
#include "transport/child/child.hpp"

namespace rpcgate::transport {

std::size_t resident_size(int pid) {
  // A bound, because a process that forks without end must not hold up the loop.
  constexpr std::size_t kMostProcesses = 256;
  std::vector<int> family{pid};
  std::size_t pages = 0;
  for (std::size_t i = 0; i < std::min(family.size(), kMostProcesses); ++i) {
    const int member = family[i];
    std::size_t mapped = 0;
    std::size_t resident = 0;
    if (std::ifstream(concat("/proc/", member, "/statm")) >> mapped >> resident) pages += resident;
    std::ifstream children(concat("/proc/", member, "/task/", member, "/children"));
    for (int child = 0; children >> child;) family.push_back(child);
  }
  return pages * static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
}

}  // namespace rpcgate::transport
