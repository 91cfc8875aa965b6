#include "config/load.hpp"

#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

#include "config/address.hpp"
#include "config/sections.hpp"
#include "config/values.hpp"

namespace rpcgate::config {
namespace {

constexpr std::size_t kMaxFileSize = 16 * kMiB;

constexpr auto kTopKeys = std::to_array<Key<Config>>({
    {"listeners", read_listeners},
    {"upstreams", read_upstreams},
    {"routes", read_routes},
    {"limits", read_limits},
    {"debug", [](auto& node, auto& to) { to.debug = read_bool(node); }},
    {"log", read_log},
});

/// Asks for no size beforehand, so that a pipe will do.
std::string read_file(const std::string& path) {
  const auto unreadable = [&] {
    return Error(path, {}, concat("cannot read the config file: ", std::generic_category().message(errno)));
  };
  const auto close = [](std::FILE* file) { static_cast<void>(std::fclose(file)); };
  const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rbe"), close);
  if (!file) throw unreadable();
  std::string bytes;
  std::array<char, 16 * kKiB> block{};
  while (const std::size_t count = std::fread(block.data(), 1, block.size(), file.get())) {
    bytes.append(block.data(), count);
    if (bytes.size() > kMaxFileSize)
      throw Error(path, {}, concat("the config file is larger than ", format_size(kMaxFileSize)));
  }
  if (std::ferror(file.get()) != 0) throw unreadable();
  return bytes;
}

}  // namespace

Config load_file(const std::string& path) {
  const std::string bytes = read_file(path);
  // A pipe, as in `-c <(...)`, has no folder of its own. Links are resolved in the folder only, so that a
  // linked config file counts as being where the link is.
  const bool has_folder = std::filesystem::is_regular_file(path) && path != "/dev/stdin";
  const std::filesystem::path folder = has_folder ? std::filesystem::absolute(path).parent_path() : ".";
  return load_text(bytes, path, std::filesystem::canonical(folder).string(), &process_environment);
}

Config load_text(std::string_view text, const std::string& file, const std::string& folder,
                 const Environment& environment) {
  const Source source(text, file);
  const Yaml::Ptr root = parse_yaml(source);
  const Document document{source, environment, folder};
  Config config{.listeners = {parse_listener(kDefaultListenUrl)}};
  read_section(Node(document, *root, ""), kTopKeys, config);
  return config;
}

std::map<std::string_view, std::vector<std::string_view>> known_keys() {
  return {{"", names_of(kTopKeys)}, {"listeners", listener_keys()}, {"upstreams", upstream_keys()},
          {"routes", route_keys()}, {"limits", limit_keys()},       {"log", log_keys()}};
}

}  // namespace rpcgate::config
