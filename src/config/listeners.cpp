#include <algorithm>
#include <array>

#include "config/address.hpp"
#include "config/command.hpp"
#include "config/sections.hpp"
#include "config/values.hpp"

namespace rpcgate::config {
namespace {

constexpr std::array<std::string_view, 2> kReservedPaths{"/healthz", "/readyz"};

Listener read_listen_url(const Node& node) {
  return read_parsed(node, parse_listener, concat("a URL such as ", kDefaultListenUrl));
}

void read_origins(const Node& list, Listener& listener) {
  for (const Node& item : list.items()) {
    listener.origins.push_back(read_parsed(item, parse_origin, "an origin such as https://app.example"));
  }
}

void read_hosts(const Node& list, Listener& listener) {
  for (const Node& item : list.items()) {
    listener.hosts.push_back(read_parsed(item, parse_host, "a host name such as api.example"));
  }
  if (!listener.hosts.empty() && !transport::is_loopback(listener.url->host)) {
    list.fail("only a loopback listener checks the Host header; remove it");
  }
}

void read_endpoints(const Node& map, Listener& listener) {
  listener.endpoints.clear();
  for (const auto& [key, value] : map.entries()) {
    std::string path = key.text();
    const auto needs_escape = [](unsigned char each) {
      return each <= ' ' || each > '~' || each == '?' || each == '#' || each == '*';
    };
    if (!path.starts_with('/') || std::ranges::any_of(path, needs_escape)) {
      key.fail("expected a plain path such as /api, found ", key.quoted());
    }
    while (path.ends_with('/')) path.pop_back();
    if (std::ranges::find(kReservedPaths, path) != kReservedPaths.end()) {
      key.fail(key.quoted(), " is one of the gateway's own paths");
    }
    if (!listener.endpoints.emplace(path, read_dialect(value)).second)
      key.fail(key.quoted(), " is listed twice");
  }
  if (listener.endpoints.empty()) map.fail("lists no path; remove it to get the default paths");
}

constexpr auto kListenerKeys = std::to_array<Key<Listener>>({
    {"url", [](auto& node, auto& to) { to = read_listen_url(node); }, {.or_else = "command"}},
    {"origins", read_origins, {.needs = "url"}},
    {"hosts", read_hosts, {.needs = "url"}},
    {"endpoints", read_endpoints, {.needs = "url"}},
    {"command", [](auto& node, auto& to) { to.command = read_command(node); }},
    {"cwd", [](auto& node, auto& to) { to.command->cwd = read_path(node); }, {.needs = "command"}},
    {"env", [](auto& node, auto& to) { to.command->env = read_env(node); }, {.needs = "command"}},
    {"dialect",
     [](auto& node, auto& to) { to.wire.dialect = read_dialect(node); },
     {.required = true, .needs = "command"}},
});

bool share_address(const transport::Url& one, const transport::Url& other) {
  const auto covers = [](const std::string& wide, const std::string& host) {
    const bool is_ipv6 = host.find(':') != std::string::npos;
    return wide == host || wide == (is_ipv6 ? "::" : "0.0.0.0") ||
           (wide == "localhost" && host == "127.0.0.1");
  };
  return one.port != 0 && one.port == other.port &&
         (covers(one.host, other.host) || covers(other.host, one.host));
}

}  // namespace

void read_listeners(const Node& list, Config& config) {
  config.listeners.clear();
  const std::vector<Node> items = list.items();
  if (items.empty()) list.fail("lists no listener; remove it to listen on ", kDefaultListenUrl);
  for (const Node& item : items) {
    Listener listener;
    read_section(item, kListenerKeys, listener);
    for (std::size_t i = 0; listener.url && i < config.listeners.size(); ++i) {
      const std::optional<transport::Url>& earlier = config.listeners[i].url;
      if (earlier && share_address(*earlier, *listener.url)) {
        item.find("url")->fail("the listener on line ", items[i].line(), " already has this address");
      }
    }
    config.listeners.push_back(std::move(listener));
  }
}

KeyNames listener_keys() { return names_of(kListenerKeys); }

}  // namespace rpcgate::config
