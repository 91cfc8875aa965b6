#include "gateway/serve.hpp"

#include "cli/commands.hpp"
#include "config/load.hpp"
#include "json/string.hpp"

namespace rpcgate::cli {
namespace {

template <class Parse>
auto parse_option(std::string_view option, const std::string& text, Parse parse) {
  try {
    return parse(text);
  } catch (const std::invalid_argument& error) {
    throw UsageError(concat(option, ' ', json::quote(excerpt(text)), ": ", error.what()));
  }
}

config::Upstream make_upstream(const WorkerOptions& worker) {
  if (worker.command.empty())
    throw UsageError("serve needs -c FILE, or a worker: --dialect DIALECT -- COMMAND...");
  const dialect::Dialect* dialect = dialect::find_dialect(worker.dialect);
  if (dialect == nullptr) {
    const std::string cause = worker.dialect.empty()
                                  ? concat("the worker ", json::quote(worker.command[0]), " needs --dialect")
                                  : concat("--dialect: unknown dialect ", json::quote(worker.dialect));
    throw UsageError(concat(cause, "; expected one of: ", dialect_names()));
  }
  return {.name = "worker",
          .wire = {dialect},
          .command = transport::Command{.argv = worker.command},
          .param_style = dialect->param_style};
}

}  // namespace

std::string dialect_names() {
  std::string names;
  for (const dialect::Dialect& each : dialect::all_dialects())
    names += concat(names.empty() ? "" : ", ", each.name);
  return names;
}

config::Listener make_listener(const ListenOptions& options) {
  config::Listener listener = parse_option("--listen", options.url, config::parse_listener);
  for (const std::string& origin : options.origins) {
    listener.origins.push_back(parse_option("--origin", origin, config::parse_origin));
  }
  return listener;
}

int serve_file(const std::string& path) { return gateway::serve(config::load_file(path), {}); }

int serve_worker(const ListenOptions& listen, const WorkerOptions& worker) {
  config::Config config{.listeners = {make_listener(listen)}, .upstreams = {make_upstream(worker)}};
  config.routes.push_back({.match = {.is_prefix = true}, .timeout = config.upstreams[0].timeout});
  return gateway::serve(std::move(config), {});
}

}  // namespace rpcgate::cli
