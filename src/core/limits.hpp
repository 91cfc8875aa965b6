#pragma once

#include <chrono>
#include <cstddef>

namespace rpcgate {

inline constexpr std::size_t kKiB = 1024;
inline constexpr std::size_t kMiB = 1024 * kKiB;

/// The `limits` section of the config.
struct Limits {
  std::size_t message_size = 16 * kMiB;
  std::size_t depth = 256;
  std::size_t batch = 10'000;
  std::size_t calls_per_connection = 10'000;
  std::size_t references_per_connection = 100'000;
  std::size_t send_buffer = 32 * kMiB;
  /// Zero stands for the default, which depends on the machine.
  std::size_t memory = 0;
  std::size_t connections = 20'000;
  std::size_t children = 256;
  std::chrono::milliseconds request_timeout = std::chrono::seconds(30);
  std::chrono::milliseconds idle_timeout = std::chrono::minutes(5);
  std::chrono::milliseconds drain_timeout = std::chrono::seconds(10);

  bool operator==(const Limits&) const = default;
};

}  // namespace rpcgate
