#include <filesystem>
#include <iostream>

#include "cli/commands.hpp"
#include "config/load.hpp"
#include "gateway/serve.hpp"

namespace rpcgate::cli {
namespace {

constexpr std::string_view kDemoConfig = R"(
upstreams:
  demo: {dialect: kkrpc, command: ["${PROGRAM}", "${SUBCOMMAND}"]}
routes:
  - {match: math.add, upstream: demo, params: [a, b]}
  - {match: greet, upstream: demo, params: [name]}
  - {match: book.list, upstream: demo, params: [page, per_page]}
  - {match: echo, upstream: demo}
  - {match: fail, upstream: demo}
)";

void print_calls_to_try(transport::Url url) {
  // A wildcard address can be listened on, but not called.
  if (url.host == "0.0.0.0") url.host = "127.0.0.1";
  if (url.host == "::") url.host = "::1";
  const std::string base = url.display();
  const auto show = [&](std::string_view path, std::string_view body) {
    const char* const quote = base.find('[') == std::string::npos ? "" : "'";
    std::cout << "  curl " << quote << base << path << quote << " -d '" << body << "'\n";
  };
  std::cout << "\nThe demo is at " << base << ". Its worker is a child process that speaks only kkrpc.\n";
  std::cout << "\nCall it in xRPC:\n";
  show("/rpc/math.add", R"({"params": {"a": 1, "b": 2}})");
  show("/rpc/book.list", R"({"params": {"page": 1, "per_page": 2}})");
  std::cout << "\nIn JSON-RPC 2.0:\n";
  show("/jsonrpc", R"({"jsonrpc": "2.0", "id": 1, "method": "greet", "params": ["Ada"]})");
  std::cout << "\nIn kkrpc:\n";
  show("/kkrpc", R"({"t": "q", "id": "1", "op": "call", "p": ["echo"], "a": [{"price": 1.10}]})");
  std::cout << "\nSee how an error crosses:\n";
  show("/rpc/fail", "{}");
  std::cout << "\nThen serve your own worker: rpcgate serve --dialect kkrpc -- node worker.mjs\nCtrl-C stops "
               "the demo.\n"
            << std::endl;
}

}  // namespace

int demo(const ListenOptions& listen) {
  const config::Environment variables = [](const std::string& name) {
    return name == "PROGRAM" ? std::filesystem::read_symlink("/proc/self/exe").string()
                             : std::string(kDemoWorkerCommand);
  };
  config::Config config = config::load_text(kDemoConfig, "demo", "/", variables);
  config.listeners = {make_listener(listen)};
  gateway::ServeHooks hooks;
  hooks.on_listening = [](const std::vector<transport::Url>& bound) { print_calls_to_try(bound.at(0)); };
  return gateway::serve(std::move(config), std::move(hooks));
}

}  // namespace rpcgate::cli
