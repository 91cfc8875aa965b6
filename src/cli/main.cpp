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
    add_demo();
  }

  int run(int argc, const char* const* argv) {
    // The worker's words bypass CLI11, which would read `[a,b]` as two of them.
    const std::span<const char* const> words(argv, static_cast<std::size_t>(argc));
    const auto dashes = std::ranges::find(words, std::string_view("--"));
    const bool has_worker = dashes != words.end() && argc > 1 && words[1] == std::string_view("serve");
    if (has_worker) worker_.command.assign(dashes + 1, words.end());
    try {
      app_.parse(has_worker ? static_cast<int>(dashes - words.begin()) : argc, argv);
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
    add_listen_options(*serve);
    serve
        ->add_option("--dialect", worker_.dialect,
                     "What the worker speaks on stdin and stdout: " + dialect_names())
        ->type_name("DIALECT");
    serve->footer(
        "Give either a config file, or --dialect and the worker's command after --:\n"
        "  rpcgate serve -c rpcgate.yaml\n"
        "  rpcgate serve --dialect kkrpc -- node worker.mjs");
    serve->callback([this, serve, file] {
      if (file->count() == 0) {
        status_ = serve_worker(listen_, worker_);
      } else if (serve->parse_order().size() == 1 && worker_.command.empty()) {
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

  void add_demo() {
    CLI::App* command = app_.add_subcommand("demo", "Serve a built-in worker and print calls to try");
    add_listen_options(*command);
    command->callback([this] { status_ = demo(listen_); });
    app_.add_subcommand(std::string(kDemoWorkerCommand))->group("")->callback([this] {
      status_ = demo_worker();
    });
  }

  CLI::Option* add_config_option(CLI::App& command) {
    return command.add_option("-c,--config", config_path_, "The config file, in YAML or JSON")
        ->type_name("FILE");
  }

  void add_listen_options(CLI::App& command) {
    command.add_option("--listen", listen_.url, "Where to listen; the default is " + listen_.url)
        ->type_name("URL");
    command
        .add_option("--origin", listen_.origins,
                    "A browser origin that may call, or * for all; may be repeated")
        ->type_name("ORIGIN")
        ->allow_extra_args(false);
  }

  CLI::App app_{"rpcgate lets callers and services that speak different RPC dialects use each other.",
                "rpcgate"};
  std::string config_path_;
  ListenOptions listen_;
  WorkerOptions worker_;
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
