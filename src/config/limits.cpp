#include <array>

#include "config/sections.hpp"
#include "config/values.hpp"

namespace rpcgate::config {
namespace {

/// Values are walked by recursion, so their depth is bounded by the stack.
constexpr std::size_t kMaxDepthLimit = 1000;

constexpr auto kLimitKeys = std::to_array<Key<Limits>>({
    {"message_size", [](auto& node, auto& to) { to.message_size = read_size(node); }},
    {"depth", [](auto& node, auto& to) { to.depth = read_count(node, kMaxDepthLimit); }},
    {"batch", [](auto& node, auto& to) { to.batch = read_count(node); }},
    {"calls_per_connection", [](auto& node, auto& to) { to.calls_per_connection = read_count(node); }},
    {"references_per_connection",
     [](auto& node, auto& to) { to.references_per_connection = read_count(node); }},
    {"connections", [](auto& node, auto& to) { to.connections = read_count(node); }},
    {"children", [](auto& node, auto& to) { to.children = read_count(node); }},
    {"send_buffer", [](auto& node, auto& to) { to.send_buffer = read_size(node); }},
    {"memory", [](auto& node, auto& to) { to.memory = read_memory_amount(node); }},
    {"request_timeout", [](auto& node, auto& to) { to.request_timeout = read_duration(node); }},
    {"idle_timeout", [](auto& node, auto& to) { to.idle_timeout = read_duration(node); }},
    {"drain_timeout",
     [](auto& node, auto& to) { to.drain_timeout = read_duration(node, std::chrono::seconds(0)); }},
});

}  // namespace

void read_limits(const YamlNode& map, Config& config) { read_section(map, kLimitKeys, config.limits); }

KeyNames limit_keys() { return names_of(kLimitKeys); }

}  // namespace rpcgate::config
