#include <array>

#include "config/sections.hpp"
#include "config/values.hpp"

namespace rpcgate::config {
namespace {

LogLevel read_log_level(const YamlNode& node) {
  return read_choice<LogLevel>(node, {{"debug", LogLevel::debug},
                                      {"info", LogLevel::info},
                                      {"warning", LogLevel::warning},
                                      {"warn", LogLevel::warning},
                                      {"error", LogLevel::error}});
}

constexpr auto kLogKeys = std::to_array<Key<telemetry::LogSettings>>({
    {"level", [](auto& node, auto& to) { to.level = read_log_level(node); }},
    {"format",
     [](auto& node, auto& to) {
       to.json = read_choice<bool>(node, {{"text", false}, {"json", true}});
     }},
    {"calls", [](auto& node, auto& to) { to.calls = read_bool(node); }},
});

}  // namespace

void read_log(const YamlNode& map, Config& config) { read_section(map, kLogKeys, config.log); }

KeyNames log_keys() { return names_of(kLogKeys); }

}  // namespace rpcgate::config
