#include <CLI/CLI.hpp>
#include <algorithm>
#include <iostream>
#include <span>

#include "cli/commands.hpp"
#include "config/error.hpp"

namespace rpcgate::cli {
namespace {

constexpr int kBadInputStatus = 2;

/// The command line. The subcommand that it selects runs once all of it has been parsed.
class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", "rpcgate " RPCGATE_VERSION);
    app_.require_subcommand(0, 1);
    app_.footer("New here? Start with: rpcgate demo");
    add_serve();
    add_check();
    add_call();
    add_description("openapi", "Print the routes as an OpenAPI 3.1 description", openapi);
    add_description("openrpc", "Print the routes as an OpenRPC description", openrpc);
    add_demo();
  }

  int run(int argc, const char* const* argv) {
    // A child's words bypass CLI11, which would read `[a,b]` as two of them.
    const std::span<const char* const> words(argv, static_cast<std::size_t>(argc));
    const auto dashes = std::ranges::find(words, std::string_view("--"));
    const std::string_view subcommand = argc > 1 ? words[1] : "";
    const bool has_child = dashes != words.end() && (subcommand == "serve" || subcommand == "call");
    if (has_child) child_.assign(dashes + 1, words.end());
    try {
      app_.parse(has_child ? static_cast<int>(dashes - words.begin()) : argc, argv);
    } catch (const CLI::Success& request) {
      return app_.exit(request);
    } catch (const CLI::ParseError& error) {
      throw UsageError(error.what());
    }
    if (!app_.get_subcommands().empty()) return status_;
    std::cerr << app_.help();
    return kBadInputStatus;
  }

 private:
  void add_serve() {
    CLI::App* serve = app_.add_subcommand("serve", "Run the gateway, from a config file or for one worker");
    CLI::Option* file = add_config_option(*serve);
    add_flags(*serve, listen_flags());
    add_flags(*serve, worker_flags());
    serve->footer(
        "Give either a config file, or --dialect with a server's --url or the worker's command after --:\n"
        "  rpcgate serve -c rpcgate.yaml\n"
        "  rpcgate serve --dialect kkrpc -- node worker.mjs\nThe dialects: " +
        dialect_names());
    serve->callback([this, serve, file] {
      if (file->count() == 0) {
        status_ = serve_worker(settings_, child_);
      } else if (serve->parse_order().size() == 1 && child_.empty()) {
        status_ = serve_file(config_path_);
      } else {
        throw UsageError("-c takes every setting from the file, so it goes with no other option or command");
      }
    });
  }

  void add_check() {
    CLI::App* command = app_.add_subcommand("check", "Validate a config file and print its routing table");
    add_config_option(*command)->required();
    command->callback([this] { status_ = check(config_path_); });
  }

  void add_call() {
    CLI::App* command = app_.add_subcommand("call", "Call a method at any endpoint, and print the result");
    add_flags(*command, call_flags());
    command->get_option("URL")->required();
    command->add_option("METHOD", call_.method, "Its name, then a JSON value for each argument")
        ->required()
        ->type_name("");
    command->add_option("--token", call_.token, "A bearer token; '${NAME}' reads a variable")
        ->type_name("TOKEN");
    command->add_option("--op", call_.op, "call (the default), get, set or new")->type_name("OP");
    command->add_flag("--callback", call_.with_callback,
                      "Add a callback argument, whose invocations go to stderr");
    command->add_flag("-v,--verbose", call_.verbose,
                      "Show the connection's log, a child's stderr and stack traces");
    // The arguments are taken as extras, so that `[1,2]` stays one.
    command->allow_extras();
    command->footer(R"(Examples:
  rpcgate call http://127.0.0.1:8080/jsonrpc math.add 1 2
  rpcgate call http://127.0.0.1:8080/rpc greet '{"name": "Ada"}'
  rpcgate call ws://127.0.0.1:8080/kkrpc count 5
  rpcgate call --dialect kkrpc stdio: greet '"Ada"' -- node worker.mjs
The dialects: )" + dialect_names());
    command->callback([this, command] {
      call_.arguments = command->remaining();
      call_.command = child_;
      status_ = call(settings_, call_);
    });
  }

  void add_description(const std::string& name, const std::string& help,
                       int (*print)(const DescribeOptions&)) {
    CLI::App* command = app_.add_subcommand(name, help);
    add_config_option(*command)->required();
    command->add_option("--server", server_, "Where callers reach the gateway; else the listener's address")
        ->type_name("URL");
    command->callback([this, print] { status_ = print({.config_path = config_path_, .server = server_}); });
  }

  void add_demo() {
    CLI::App* command = app_.add_subcommand("demo", "Serve a built-in worker and print calls to try");
    add_flags(*command, listen_flags());
    command->callback([this] { status_ = demo(settings_); });
    app_.add_subcommand(std::string(kDemoWorkerCommand))->group("")->callback([this] {
      status_ = demo_worker();
    });
  }

  CLI::Option* add_config_option(CLI::App& command) {
    return command.add_option("-c,--config", config_path_, "The config file, in YAML or JSON")
        ->type_name("FILE");
  }

  void add_flags(CLI::App& command, std::span<const Flag> flags) {
    for (const Flag& flag : flags) {
      const std::string name = concat(flag.form == Flag::Form::headers ? "-H," : "", flag.name);
      const std::string help(flag.help);
      if (flag.form == Flag::Form::on) {
        command.add_flag_callback(
            name, [this, &flag] { settings_.set(flag, {"true"}); }, help);
        continue;
      }
      const auto keep = [this, &flag](const CLI::results_t& values) {
        settings_.set(flag, values);
        return true;
      };
      CLI::Option* option =
          command.add_option(name, CLI::callback_t(keep), help)->type_name(std::string(flag.placeholder));
      if (flag.form != Flag::Form::single) option->take_all();
    }
  }

  CLI::App app_{"rpcgate lets callers and services that speak different RPC dialects use each other.",
                "rpcgate"};
  std::string config_path_;
  std::string server_;
  Settings settings_;
  std::vector<std::string> child_;
  CallOptions call_;
  int status_ = 0;
};

}  // namespace
}  // namespace rpcgate::cli

int main(int argc, char** argv) {
  using namespace rpcgate;
  try {
    return cli::CommandLine().run(argc, argv);
  } catch (const config::Error& error) {
    std::cerr << error.what() << '\n';
    return cli::kBadInputStatus;
  } catch (const cli::UsageError& error) {
    std::cerr << "rpcgate: " << error.what() << "\nRun with --help for the options.\n";
    return cli::kBadInputStatus;
  } catch (const std::exception& error) {
    std::cerr << "rpcgate: " << error.what() << '\n';
    return 1;
  }
}
