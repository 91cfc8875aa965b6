#include <algorithm>
#include <array>

#include "config/command.hpp"
#include "config/sections.hpp"
#include "config/values.hpp"

namespace rpcgate::config {
namespace {

transport::Url read_upstream_url(const Node& node) {
  transport::Url url = read_parsed(node, transport::parse_url, "a URL such as http://127.0.0.1:9000/rpc");
  if (url.port == 0) node.fail("nothing can be reached at port 0");
  return url;
}

void read_upstream_dialect(const Node& node, Upstream& upstream) {
  upstream.wire.dialect = read_dialect(node);
  upstream.param_style = upstream.wire.dialect->param_style;
}

void read_param_style(const Node& node, Upstream& upstream) {
  if (upstream.param_style != ParamStyle::either) {
    node.fail("this dialect takes params only by ",
              upstream.param_style == ParamStyle::named ? "name" : "position",
              "; remove it (the names of a method's params belong on its route)");
  }
  upstream.param_style = read_choice<ParamStyle>(node, {{"as-sent", ParamStyle::either},
                                                        {"by-name", ParamStyle::named},
                                                        {"by-position", ParamStyle::positional}});
}

constexpr auto kUpstreamKeys = std::to_array<Key<Upstream>>({
    {"dialect", read_upstream_dialect, {.required = true}},
    {"command", [](auto& node, auto& to) { to.command = read_command(node); }, {.or_else = "url"}},
    {"url", [](auto& node, auto& to) { to.urls = {read_upstream_url(node)}; }},
    {"cwd", [](auto& node, auto& to) { to.command->cwd = read_path(node); }, {.needs = "command"}},
    {"env", [](auto& node, auto& to) { to.command->env = read_env(node); }, {.needs = "command"}},
    {"instances",
     [](auto& node, auto& to) { to.instances = read_count(node, Limits().children); },
     {.needs = "command"}},
    {"timeout", [](auto& node, auto& to) { to.timeout = read_duration(node); }},
    {"params", read_param_style},
});

}  // namespace

void read_upstreams(const Node& map, Config& config) {
  for (const auto& [key, value] : map.entries()) {
    Upstream upstream{.name = read_name(key)};
    if (std::ranges::any_of(upstream.name, [](unsigned char each) { return each < ' '; })) {
      key.fail("the name ", key.quoted(), " holds a control character");
    }
    read_section(value, kUpstreamKeys, upstream);
    config.upstreams.push_back(std::move(upstream));
  }
}

KeyNames upstream_keys() { return names_of(kUpstreamKeys); }

}  // namespace rpcgate::config
