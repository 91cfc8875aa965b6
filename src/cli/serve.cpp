#include "gateway/lifecycle/serve.hpp"

#include <filesystem>

#include "cli/commands.hpp"
#include "config/load.hpp"
#include "json/string.hpp"

namespace rpcgate::cli {

int serve_file(const std::string& path) {
  config::Config config = config::load_file(path);
  gateway::ServeHooks hooks;
  hooks.reload = [path, is_pipe = !std::filesystem::is_regular_file(path)] {
    // Opening a pipe again would give nothing, or block.
    if (is_pipe) throw std::runtime_error("the config came from a pipe, which cannot be read again");
    return config::load_file(path);
  };
  return gateway::serve(std::move(config), std::move(hooks));
}

int serve_worker(const Settings& settings, const std::vector<std::string>& command) {
  const bool has_url = !settings.value_of("--url").empty();
  if (command.empty() && !has_url) {
    throw UsageError(
        "serve needs -c FILE, or a worker: --dialect DIALECT -- COMMAND..., or a server: --dialect DIALECT "
        "--url URL");
  }
  if (!command.empty() && has_url)
    throw UsageError("--url stands in place of a command; give only one of them");
  if (settings.value_of("--dialect").empty()) {
    throw UsageError(concat(has_url ? "--url" : concat("the worker ", json::quote(command[0])),
                            " needs --dialect, one of: ", dialect_names()));
  }
  return gateway::serve(settings.to_config(command), {});
}

}  // namespace rpcgate::cli
