#pragma once

#include <cstddef>
#include <filesystem>

namespace rpcgate::transport {

/// Half the memory limit of this process's cgroup, or without one a quarter of the machine's memory.
/// `root` is the folder that holds `proc` and `sys`.
std::size_t default_memory_limit(const std::filesystem::path& root = "/");

}  // namespace rpcgate::transport
