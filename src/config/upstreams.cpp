#include <algorithm>
#include <array>

#include "config/command.hpp"
#include "config/sections.hpp"
#include "config/security.hpp"
#include "config/values.hpp"
#include "config/wire.hpp"

namespace rpcgate::config {
namespace {

transport::Url read_upstream_url(const YamlNode& node) {
  transport::Url url =
      read_parsed(node.secret(), transport::parse_url, "a URL such as http://127.0.0.1:9000/rpc");
  if (url.scheme == transport::Scheme::stdio)
    node.fail("stdio: is for listeners; \"command\" starts a child");
  if (url.scheme == transport::Scheme::unix_socket) {
    url.target = socket_path(node, url.target);
  } else if (url.port == 0) {
    node.fail("nothing can be reached at port 0");
  }
  return url;
}

void read_upstream_urls(const YamlNode& list, Upstream& upstream) {
  upstream.urls = read_list(list.secret(), read_upstream_url);
  if (upstream.urls.empty()) list.fail("lists no URL");
}

void read_upstream_dialect(const YamlNode& node, Upstream& upstream) {
  upstream.wire.dialect = read_dialect(node);
  upstream.param_style = upstream.wire.dialect->param_style;
  upstream.wire.options = upstream_defaults(*upstream.wire.dialect);
}

void read_param_style(const YamlNode& node, Upstream& upstream) {
  if (upstream.param_style != ParamStyle::either) {
    node.fail("this dialect takes params only by ",
              upstream.param_style == ParamStyle::named ? "name" : "position",
              "; remove it (the names of a method's params belong on its route)");
  }
  upstream.param_style = read_choice<ParamStyle>(node, {{"as-sent", ParamStyle::either},
                                                        {"by-name", ParamStyle::named},
                                                        {"by-position", ParamStyle::positional}});
}

void require_lasting_connection(const YamlNode& node, const Upstream& upstream) {
  for (const transport::Url& url : upstream.urls) {
    if (url.is_http()) {
      node.fail("needs a lasting connection, which plain HTTP is not; use a ws:// URL, or remove it");
    }
  }
}

void read_session(const YamlNode& node, Upstream& upstream) {
  upstream.per_client = read_choice<bool>(node, {{"shared", false}, {"per-client", true}});
  if (upstream.per_client) require_lasting_connection(node, upstream);
}

void require_per_client(const YamlNode& node, const Upstream& upstream) {
  if (!upstream.per_client) node.fail("applies only with session: per-client; add that, or remove it");
}

void read_on_loss(const YamlNode& node, Upstream& upstream) {
  upstream.on_loss = read_choice<OnLoss>(
      node, {{"auto", OnLoss::automatic}, {"close", OnLoss::close}, {"reconnect", OnLoss::reconnect}});
  if (upstream.on_loss != OnLoss::automatic) require_per_client(node, upstream);
}

void read_eager(const YamlNode& node, Upstream& upstream) {
  upstream.eager = read_bool(node);
  if (upstream.eager) require_per_client(node, upstream);
}

void read_instances(const YamlNode& node, Upstream& upstream) {
  if (upstream.per_client) node.fail("with session: per-client each caller has its own child; remove it");
  const std::size_t threads = upstream.instances;
  upstream.instances = read_count(node);
  if (upstream.instances < threads) {
    node.fail("counts children in all, and each of the ", threads,
              " threads needs its own, since threads share nothing; raise it, or lower \"threads\"");
  }
}

void read_may_call(const YamlNode& list, Upstream& upstream) {
  upstream.may_call = read_list(list, read_pattern);
  if (!upstream.may_call.empty()) require_lasting_connection(list, upstream);
}

void require_secure_url(const YamlNode& node, const Upstream& upstream) {
  if (std::ranges::none_of(upstream.urls, &transport::Url::is_secure))
    node.fail("applies only to https and wss URLs; remove it");
}

void read_upstream_headers(const YamlNode& map, Upstream& upstream) {
  if (std::ranges::none_of(upstream.urls, takes_headers)) {
    map.fail("applies only to http, https, ws and wss URLs; remove it");
  }
  upstream.headers = read_headers(map);
}

void read_upstream_batch(const YamlNode& node, Upstream& upstream) {
  constexpr auto kWithBatches = std::to_array<std::string_view>({"jsonrpc", "xrpc", "xidl"});
  upstream.batch = read_bool(node);
  if (upstream.batch && std::ranges::count(kWithBatches, upstream.wire.dialect->name) == 0)
    node.fail("applies only to jsonrpc, xrpc and xidl; remove it");
}

void read_max_connections(const YamlNode& node, Upstream& upstream) {
  if (std::ranges::none_of(upstream.urls, &transport::Url::is_http))
    node.fail("applies only to http and https URLs; remove it");
  upstream.max_connections = read_count(node);
}

void read_tls_toward(const YamlNode& map, Upstream& upstream) {
  require_secure_url(map, upstream);
  upstream.tls = read_upstream_tls(map);
}

void read_upstream_ca(const YamlNode& node, Upstream& upstream) {
  require_secure_url(node, upstream);
  if (!upstream.tls.ca.empty() || !upstream.tls.verify)
    node.fail("\"tls\" already settles whom to trust; remove it");
  upstream.tls.ca = read_certificate_path(node);
}

constexpr auto kUpstreamKeys = std::to_array<Key<Upstream>>({
    {"dialect", read_upstream_dialect, {.required = true}},
    {"command", [](auto& node, auto& to) { to.command = read_command(node); }},
    {"url", [](auto& node, auto& to) { to.urls = {read_upstream_url(node)}; }},
    {"urls", read_upstream_urls},
    {"cwd", [](auto& node, auto& to) { to.command->cwd = read_path(node); }, {.needs = "command"}},
    {"env", [](auto& node, auto& to) { to.command->env = read_env(node); }, {.needs = "command"}},
    {"inherit_env", [](auto& node, auto& to) { read_inherit_env(node, *to.command); }, {.needs = "command"}},
    {"session", read_session},
    {"on_loss", read_on_loss},
    {"eager", read_eager},
    {"instances", read_instances, {.needs = "command"}},
    {"timeout", [](auto& node, auto& to) { to.timeout = read_duration(node); }},
    {"probe", [](auto& node, auto& to) { to.probe = read_name(node); }},
    {"max_memory",
     [](auto& node, auto& to) { to.max_memory = read_memory_amount(node); },
     {.needs = "command"}},
    {"headers", read_upstream_headers},
    {"forward_headers", [](auto& node, auto& to) { to.forward_headers = read_forward_headers(node); }},
    {"batch", read_upstream_batch},
    {"max_connections", read_max_connections},
    {"tls", read_tls_toward},
    {"ca", read_upstream_ca},
    {"params", read_param_style},
    {"context", [](auto& node, auto& to) { to.context = to.wire.trusts_context = read_bool(node); }},
    {"may_call", read_may_call},
});

Upstream read_upstream(const YamlNode& key, const YamlNode& map, std::size_t threads) {
  Upstream upstream{.name = read_name(key), .instances = threads};
  if (std::ranges::any_of(upstream.name, [](unsigned char each) { return each < ' '; })) {
    key.fail("the name ", key.quoted(), " holds a control character");
  }
  check_known_keys(map.secret(), upstream_keys());
  check_one_of(map, {"command", "url", "urls"});
  read_keys(map, kUpstreamKeys, upstream);
  std::vector<Carrier> carriers;
  if (upstream.command) carriers.push_back(Carrier::bytes);
  for (const transport::Url& url : upstream.urls) carriers.push_back(carrier_of(url.scheme));
  read_wire(map, {upstream.wire.dialect}, carriers, upstream.wire);
  return upstream;
}

}  // namespace

void read_upstreams(const YamlNode& map, Config& config) {
  std::size_t children = 0;
  for (const auto& [key, value] : map.entries()) {
    const Upstream& upstream = config.upstreams.emplace_back(read_upstream(key, value, config.threads));
    if (upstream.command && !upstream.per_client) children += upstream.instances;
    if (children > config.limits.children) {
      value.find("instances")
          .value_or(value)
          .fail("this makes ", children, " children, more than limits.children (", config.limits.children,
                "); raise that limit");
    }
  }
}

KeyNames upstream_keys() { return with_wire_keys(names_of(kUpstreamKeys)); }

}  // namespace rpcgate::config
