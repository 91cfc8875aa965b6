#pragma once

#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "cli/settings.hpp"

/// The subcommands. Each returns the exit status, or throws UsageError or config::Error.
namespace rpcgate::cli {

class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct CallOptions {
  std::string method;
  std::vector<std::string> arguments;
  /// The child to call, with the URL `stdio:`.
  std::vector<std::string> command;
  std::string op = "call";
  std::optional<std::string> token;
  bool with_callback = false;
  bool verbose = false;
};

struct DescribeOptions {
  std::string config_path;
  /// Where callers reach the gateway; empty for the listener's own address.
  std::string server;
};

/// The hidden subcommand with which `demo` starts its own executable.
inline constexpr std::string_view kDemoWorkerCommand = "demo-worker";

int serve_file(const std::string& path);
int serve_worker(const Settings& settings, const std::vector<std::string>& command);
int check(const std::string& path);
int call(const Settings& settings, const CallOptions& options);
int openapi(const DescribeOptions& options);
int openrpc(const DescribeOptions& options);
int demo(Settings settings);
int demo_worker();

/// For help and errors: `xrpc, jsonrpc, ...`.
std::string dialect_names();
/// A wildcard address can be listened on, but not called.
transport::Url callable_url(transport::Url listened);
/// Flushes stdout. Throws if what was printed could not be written.
void finish_output();

}  // namespace rpcgate::cli
