#include "config/load.hpp"

#include <array>
#include <stdexcept>

#include "config/address.hpp"
#include "config/files.hpp"
#include "config/jwt.hpp"
#include "config/sections.hpp"
#include "config/security.hpp"
#include "config/values.hpp"
#include "config/warnings.hpp"

namespace rpcgate::config {
namespace {

constexpr std::size_t kMaxThreads = 256;

constexpr auto kTopKeys = std::to_array<Key<Config>>({
    {"$schema"},  // For editors.
    {"limits", read_limits},
    {"threads", [](auto& node, auto& to) { to.threads = read_count(node, kMaxThreads); }},
    {"listeners", read_listeners},
    {"upstreams", read_upstreams},
    {"routes", read_routes},
    {"debug", [](auto& node, auto& to) { to.debug = read_bool(node); }},
    {"log", read_log},
});

std::string read_config_file(const std::string& path) {
  try {
    return read_file(path);
  } catch (const std::runtime_error& error) {
    throw Error(path, {}, concat("cannot read the config file: ", error.what()));
  }
}

}  // namespace

Config load_file(const std::string& path, VariableUses* variable_uses) {
  const std::string bytes = read_config_file(path);
  // A pipe, as in `-c <(...)`, has no folder of its own. Links are resolved in the folder only, so that a
  // linked config file counts as being where the link is.
  const bool has_folder = std::filesystem::is_regular_file(path) && path != "/dev/stdin";
  const std::filesystem::path folder = has_folder ? std::filesystem::absolute(path).parent_path() : ".";
  return load_text(bytes, path, std::filesystem::canonical(folder).string(), &process_environment,
                   variable_uses);
}

Config load_text(std::string_view text, const std::string& file, const std::string& folder,
                 const Environment& environment, VariableUses* variable_uses) {
  const SourceFile source(text, file);
  const Yaml::Ptr root = parse_yaml(source);
  const Document document{source, environment, folder, variable_uses};
  Config config{.listeners = {parse_listener(kDefaultListenUrl)}};
  read_section(YamlNode(document, *root, ""), kTopKeys, config);
  config.warnings = find_warnings(YamlNode(document, *root, ""), config);
  return config;
}

std::map<std::string_view, std::vector<std::string_view>> known_keys() {
  return {{"", names_of(kTopKeys)},
          {"listener", listener_keys()},
          {"upstream", upstream_keys()},
          {"route", route_keys()},
          {"limits", limit_keys()},
          {"log", log_keys()},
          {"auth", auth_keys()},
          {"jwt", jwt_keys()},
          {"listener_tls", listener_tls_keys()},
          {"upstream_tls", upstream_tls_keys()}};
}

}  // namespace rpcgate::config
