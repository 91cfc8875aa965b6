#include <algorithm>
#include <array>
#include <filesystem>

#include "config/access.hpp"
#include "config/address.hpp"
#include "config/command.hpp"
#include "config/files.hpp"
#include "config/sections.hpp"
#include "config/security.hpp"
#include "config/values.hpp"
#include "config/wire.hpp"
#include "transport/ip_address.hpp"

namespace rpcgate::config {
namespace {

constexpr std::array<std::string_view, 7> kReservedPaths{
    "/healthz", "/readyz", "/metrics", "/openapi.json", "/openrpc.json", "/client.js", "/console"};
constexpr auto kHttpOnlyKeys =
    std::to_array<std::string_view>({"admin", "origins", "hosts", "endpoints", "auth", "static", "console",
                                     "credentials", "trusted_proxies"});

Listener read_listen_url(const YamlNode& node) {
  Listener listener = read_parsed(node.secret(), parse_listener, concat("a URL such as ", kDefaultListenUrl));
  transport::Url& url = *listener.url;
  if (url.scheme == transport::Scheme::unix_socket) url.target = socket_path(node, url.target);
  return listener;
}

void read_origins(const YamlNode& list, Listener& listener) {
  for (const YamlNode& item : list.items()) {
    listener.origins.push_back(read_parsed(item, parse_origin, "an origin such as https://app.example"));
  }
}

void read_credentials(const YamlNode& node, Listener& listener) {
  listener.credentials = read_bool(node);
  if (listener.credentials && std::ranges::count(listener.origins, "*") != 0)
    node.fail(R"(with "*" in "origins", every site could act as a signed-in visitor; list the origins)");
}

void read_trusted_proxies(const YamlNode& list, Listener& listener) {
  listener.trusted_proxies = read_list(list, [](const YamlNode& item) {
    return read_parsed(item, transport::parse_network, "an IP address, or a range such as 10.0.0.0/8");
  });
}

void read_hosts(const YamlNode& list, Listener& listener) {
  for (const YamlNode& item : list.items()) {
    listener.hosts.push_back(read_parsed(item, parse_host, "a host name such as api.example"));
  }
  if (!listener.hosts.empty() && !transport::is_loopback(listener.url->host)) {
    list.fail("only a loopback listener checks the Host header; remove it");
  }
}

void read_endpoints(const YamlNode& map, Listener& listener) {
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

void read_fallback(const YamlNode& node, Listener& listener) {
  namespace fs = std::filesystem;
  // A slash in front means the top of the folder, as it does in a URL.
  const fs::path name = fs::path(node.text()).relative_path().lexically_normal();
  std::error_code error;
  const fs::path folder = fs::canonical(*listener.static_folder, error);
  const fs::path file = fs::canonical(folder / name, error);
  const bool is_inside = std::ranges::mismatch(folder, file).in1 == folder.end();
  if (!is_inside || !fs::is_regular_file(file, error))
    node.fail(node.quoted(), " is not a file inside the `static` folder; name one there, such as index.html");
  listener.fallback = name.string();
}

constexpr auto kListenerKeys = std::to_array<Key<Listener>>({
    {"url", nullptr, {.or_else = "command"}},
    {"origins", read_origins},
    {"credentials", read_credentials},
    {"hosts", read_hosts},
    {"trusted_proxies", read_trusted_proxies},
    {"endpoints", read_endpoints},
    {"auth", [](auto& node, auto& to) { to.auth = read_auth(node); }},
    {"tls", [](auto& node, auto& to) { to.tls = read_listener_tls(node); }},
    {"static", [](auto& node, auto& to) { to.static_folder = read_folder_path(node); }},
    {"fallback", read_fallback, {.needs = "static"}},
    {"errors",
     [](auto& node, auto& to) {
       to.masks_errors = read_choice<bool>(node, {{"pass", false}, {"mask", true}});
     }},
    {"console", [](auto& node, auto& to) { to.console = read_bool(node); }},
    {"admin", [](auto& node, auto& to) { to.admin = read_admin(node); }},
    {"command", [](auto& node, auto& to) { to.command = read_command(node); }},
    {"cwd", [](auto& node, auto& to) { to.command->cwd = read_path(node); }, {.needs = "command"}},
    {"env", [](auto& node, auto& to) { to.command->env = read_env(node); }, {.needs = "command"}},
    {"inherit_env", [](auto& node, auto& to) { read_inherit_env(node, *to.command); }, {.needs = "command"}},
    {"dialect", [](auto& node, auto& to) { to.wire.dialect = read_dialect(node); }},
    {"allow_remote"},
});

void check_keys_fit_transport(const YamlNode& map, Carrier carrier, bool is_tls) {
  const std::optional<YamlNode> dialect = map.find("dialect");
  if (carrier == Carrier::requests) {
    if (dialect) dialect->fail("an HTTP listener has a path per dialect; remove it, or use \"endpoints\"");
  } else {
    for (const std::string_view key : kHttpOnlyKeys) {
      if (const auto node = map.find(key)) node->fail("applies only to http and https listeners; remove it");
    }
    if (!dialect) map.fail("the key \"dialect\" is missing");
  }
  const std::optional<YamlNode> tls = map.find("tls");
  if (tls && !is_tls) tls->fail("applies only to an https:// listener; change the URL, or remove it");
  if (!tls && is_tls) map.fail("an https:// listener needs tls: {cert: FILE, key: FILE}");
}

void check_datagram_reach(const YamlNode& map, const Listener& listener, Carrier carrier) {
  const std::optional<YamlNode> opt_in = map.find("allow_remote");
  if (carrier != Carrier::datagrams) {
    if (opt_in) opt_in->fail("applies only to a udp:// listener; remove it");
    return;
  }
  const bool is_allowed = opt_in && read_bool(*opt_in);
  if (!is_allowed && !transport::is_loopback(listener.url->host)) {
    map.find("url")->fail(
        "a UDP sender's address can be forged, so replies can be aimed at others; listen on loopback, "
        "or add allow_remote: true if the network is trusted");
  }
}

Listener read_listener(const YamlNode& map) {
  check_known_keys(map.secret(), listener_keys());
  check_one_of(map, {"url", "command"});
  const std::optional<YamlNode> url = map.find("url");
  Listener listener = url ? read_listen_url(*url) : Listener();
  const Carrier carrier = url ? carrier_of(listener.url->scheme) : Carrier::bytes;
  check_keys_fit_transport(map, carrier, url && listener.url->is_secure());
  check_datagram_reach(map, listener, carrier);
  read_keys(map, kListenerKeys, listener);
  std::vector<const dialect::Dialect*> dialects;
  if (listener.wire.dialect != nullptr) dialects.push_back(listener.wire.dialect);
  for (const auto& endpoint : listener.endpoints) dialects.push_back(endpoint.second);
  // An HTTP listener also takes WebSockets.
  std::vector carriers{carrier};
  if (carrier == Carrier::requests) carriers.push_back(Carrier::websocket);
  read_wire(map, dialects, carriers, listener.wire);
  return listener;
}

bool share_address(const transport::Url& one, const transport::Url& other) {
  if (one.scheme == transport::Scheme::unix_socket || one.scheme == transport::Scheme::stdio)
    return one == other;
  if ((one.scheme == transport::Scheme::udp) != (other.scheme == transport::Scheme::udp)) return false;
  const auto covers = [](const std::string& wide, const std::string& host) {
    const bool is_ipv6 = host.find(':') != std::string::npos;
    return wide == host || wide == (is_ipv6 ? "::" : "0.0.0.0") ||
           (wide == "localhost" && host == "127.0.0.1");
  };
  return one.port != 0 && one.port == other.port &&
         (covers(one.host, other.host) || covers(other.host, one.host));
}

}  // namespace

void read_listeners(const YamlNode& list, Config& config) {
  config.listeners.clear();
  const std::vector<YamlNode> items = list.items();
  if (items.empty()) list.fail("lists no listener; remove it to listen on ", kDefaultListenUrl);
  for (const YamlNode& item : items) {
    Listener listener = read_listener(item);
    for (std::size_t i = 0; listener.url && i < config.listeners.size(); ++i) {
      const std::optional<transport::Url>& earlier = config.listeners[i].url;
      if (earlier && share_address(*earlier, *listener.url)) {
        item.find("url")->fail("the listener on line ", items[i].line(), " already has this address");
      }
    }
    config.listeners.push_back(std::move(listener));
  }
}

KeyNames listener_keys() { return with_wire_keys(names_of(kListenerKeys)); }

}  // namespace rpcgate::config
