#pragma once

#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "config/address.hpp"

/// The subcommands. Each returns the exit status, or throws UsageError or config::Error.
namespace rpcgate::cli {

class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct ListenOptions {
  std::string url{config::kDefaultListenUrl};
  std::vector<std::string> origins;
};

struct WorkerOptions {
  std::string dialect;
  std::vector<std::string> command;
};

/// The hidden subcommand with which `demo` starts its own executable.
inline constexpr std::string_view kDemoWorkerCommand = "demo-worker";

int serve_file(const std::string& path);
int serve_worker(const ListenOptions& listen, const WorkerOptions& worker);
int check(const std::string& path);
int demo(const ListenOptions& listen);
int demo_worker();

config::Listener make_listener(const ListenOptions& options);
/// For help and errors: `xrpc, jsonrpc, ...`.
std::string dialect_names();

}  // namespace rpcgate::cli
