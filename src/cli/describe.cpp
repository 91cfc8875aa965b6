#include "api/describe/describe.hpp"

#include <algorithm>
#include <iostream>

#include "cli/commands.hpp"
#include "config/load.hpp"

namespace rpcgate::cli {
namespace {

using Describe = std::string (*)(const api::Listing&, const api::Server&);

/// Describes the first listener that serves `dialect`, or else the first HTTP one.
int print_description(const DescribeOptions& options, std::string_view dialect, Describe describe) {
  const config::Config config = config::load_file(options.config_path);
  auto listener = std::ranges::find_if(config.listeners, [&](const config::Listener& each) {
    return std::ranges::any_of(each.endpoints,
                               [&](const auto& endpoint) { return endpoint.second->name == dialect; });
  });
  if (listener == config.listeners.end()) {
    listener =
        std::ranges::find_if(config.listeners, [](const auto& each) { return !each.endpoints.empty(); });
  }
  const bool has_http = listener != config.listeners.end();
  std::string origin = options.server.substr(0, options.server.find_last_not_of('/') + 1);
  if (origin.empty() && has_http) origin = callable_url(*listener->url).display();
  const api::Catalogue catalogue = config::catalogue_of(config);
  api::Listing methods = catalogue.listing();
  std::erase_if(methods,
                [](const api::Method* each) { return each->access.kind == api::Access::Kind::upstreams; });
  std::cout << describe(methods, (has_http ? *listener : config.listeners.front()).described(origin));
  finish_output();
  return 0;
}

}  // namespace

int openapi(const DescribeOptions& options) {
  return print_description(options, "xrpc", api::describe_openapi);
}

int openrpc(const DescribeOptions& options) {
  return print_description(options, "jsonrpc", api::describe_openrpc);
}

}  // namespace rpcgate::cli
