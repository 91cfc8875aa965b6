#include <filesystem>
#include <iostream>

#include "cli/commands.hpp"
#include "config/load.hpp"
#include "gateway/lifecycle/serve.hpp"

namespace rpcgate::cli {
namespace {

constexpr std::string_view kDemoConfig = R"(
upstreams:
  demo: {dialect: kkrpc, command: ["${PROGRAM}", "${SUBCOMMAND}"], features: [streams]}
routes:
  - match: math.add
    upstream: demo
    params: [a, b]
    description: Adds two numbers.
    schema: {properties: {a: {examples: [2]}, b: {examples: [3]}}}
  - match: greet
    upstream: demo
    params: [name]
    description: Greets someone by name.
    schema: {properties: {name: {examples: [Ada]}}}
  - match: book.list
    upstream: demo
    params: [page, per_page]
    description: Lists a page of books.
    schema:
      type: object
      properties:
        page: {type: integer, minimum: 1, maximum: 1000, examples: [1]}
        per_page: {type: integer, minimum: 1, maximum: 1000, examples: [2]}
  - match: count
    upstream: demo
    params: [to]
    stream: server
    description: Counts from 1, five times a second.
    schema: {properties: {to: {examples: [5]}}}
  - match: progress
    upstream: demo
    params: [steps, onStep]
    callback: onStep
    description: Works through some steps, and reports each one.
    schema: {properties: {steps: {examples: [3]}}}
  - {match: echo, upstream: demo, description: Gives back its argument.}
  - {match: fail, upstream: demo, description: Throws an error with fields of its own.}
)";

std::string shell_word(const std::string& text) {
  constexpr std::string_view kPlain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+./:";
  if (text.find_first_not_of(kPlain) == std::string::npos) return text;
  std::string quoted;
  for (const char each : text) quoted += each == '\'' ? R"('\'')" : std::string(1, each);
  return concat('\'', quoted, '\'');
}

void print_calls_to_try(const std::string& program, const transport::Url& url, bool has_console) {
  const std::string base = url.display();
  const auto show = [&](std::string_view path, std::string_view body) {
    std::cout << "  curl " << shell_word(concat(base, path)) << " -d '" << body << "'\n";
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
  const std::string call = concat("  ", shell_word(program), " call ");
  const std::string socket = concat("ws://", url.authority());
  std::cout << "\nA stream, in Cap'n Web:\n" << call << shell_word(socket + "/capnweb") << " count 5\n";
  std::cout << "\nA callback, in kkrpc:\n"
            << call << shell_word(socket + "/kkrpc") << " progress 3 --callback\n";
  if (has_console) std::cout << "\nOr try every method in the console: " << base << "/console\n";
  std::cout << "\nThen serve your own worker: rpcgate serve --dialect kkrpc -- node worker.mjs\n"
            << "Ctrl-C stops the demo.\n\n"
            << std::flush;
}

}  // namespace

int demo(Settings settings) {
  const std::string program = std::filesystem::read_symlink("/proc/self/exe").string();
  const config::Environment variables = [&](const std::string& name) {
    return name == "PROGRAM" ? program : std::string(kDemoWorkerCommand);
  };
  const std::string listen = settings.value_of("--listen");
  if (listen.find(':') != std::string::npos && !listen.starts_with("http://") && !listen.starts_with('$')) {
    throw UsageError("--listen: the demo takes a URL such as http://127.0.0.1:8080");
  }
  config::Config config = config::load_text(kDemoConfig, "demo", "/", variables);
  settings.set_default(worker_flags(), "--dialect", "kkrpc");
  config.listeners = settings.to_config({program}).listeners;
  gateway::ServeHooks hooks;
  hooks.on_listening = [&,
                        has_console = config.listeners[0].console](const std::vector<transport::Url>& bound) {
    print_calls_to_try(program, callable_url(bound.at(0)), has_console);
  };
  return gateway::serve(std::move(config), std::move(hooks));
}

}  // namespace rpcgate::cli
