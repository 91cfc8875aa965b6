#include "config/access.hpp"

#include <algorithm>

#include "config/params_schema.hpp"
#include "config/section.hpp"
#include "config/values.hpp"
#include "core/path.hpp"

namespace rpcgate::config {
namespace {

using AccessKind = api::Access::Kind;

std::string read_claim_value(const YamlNode& node) {
  if (node.kind() == Yaml::Kind::map)
    node.fail("expected a value or a list; write a dotted name, such as realm.roles, to go into an object");
  return scalar_as_json(read_name(node), node.is_plain());
}

std::vector<api::ClaimRule> read_claim_rules(const YamlNode& map) {
  std::vector<api::ClaimRule> rules;
  for (const auto& [key, value] : map.entries()) {
    rules.push_back({read_name(key), value.kind() == Yaml::Kind::list
                                         ? read_list(value, read_claim_value)
                                         : std::vector{read_claim_value(value)}});
    if (rules.back().any_of.empty()) value.fail("lists no value, so no token could have one");
  }
  if (rules.empty()) map.fail("lists no claim; add one, as in {role: admin}");
  return rules;
}

const Route* route_serving(const Config& config, const std::string& name) {
  if (find_blocked_segment(split_path(name)) != nullptr) return nullptr;
  const auto found =
      std::ranges::find_if(config.routes, [&](const Route& route) { return route.match.matches(name); });
  return found == config.routes.end() ? nullptr : &*found;
}

const Route* asked_by(const Config& config, const Route& route) {
  return route.access.kind == AccessKind::ask ? route_serving(config, route.access.ask) : nullptr;
}

void check_ask(const Config& config, const Route& route, const YamlNode& node) {
  const Route* asked = asked_by(config, route);
  if (asked == nullptr) node.fail("no route serves ", node.quoted(), "; add one, with access: upstreams");
  if (!asked->allows(Op::call)) node.fail("the route of ", node.quoted(), R"( lacks call in its "ops")");
  // A chain that is longer than the list of routes has met one of them twice.
  for (std::size_t length = 0; asked != nullptr; asked = asked_by(config, *asked)) {
    if (++length > config.routes.size())
      node.fail("asking ", node.quoted(),
                " leads to a loop; give it a route of its own, with access: upstreams");
  }
}

bool verifies_jwts(const Listener& listener) { return listener.auth && listener.auth->jwt; }

bool is_reached_from_inside(const Config& config, const Route& route) {
  const auto overlaps = [&](const Pattern& granted) {
    return granted.matches(route.match.text) || route.match.matches(granted.text);
  };
  const auto may_call = [&](const Upstream& each) { return std::ranges::any_of(each.may_call, overlaps); };
  const auto asks = [&](const Route& other) { return asked_by(config, other) == &route; };
  return std::ranges::any_of(config.upstreams, may_call) || std::ranges::any_of(config.routes, asks);
}

}  // namespace

api::Access read_access(const YamlNode& node) {
  if (node.kind() != Yaml::Kind::map) {
    return {.kind = read_choice<AccessKind>(node, {{"listener", AccessKind::listener},
                                                   {"public", AccessKind::everyone},
                                                   {"upstreams", AccessKind::upstreams}})};
  }
  check_known_keys(node, {"claims", "ask"});
  check_one_of(node, {"claims", "ask"});
  if (const auto ask = node.find("ask")) return {.kind = AccessKind::ask, .ask = read_name(*ask)};
  return {.kind = AccessKind::claims, .claims = read_claim_rules(*node.find("claims"))};
}

api::Access read_admin(const YamlNode& node) {
  api::Access access = read_access(node);
  if (access.kind != AccessKind::listener && access.kind != AccessKind::claims)
    node.fail("expected listener, or claims as in {claims: {role: admin}}");
  return access;
}

void check_asks(const Config& config, const std::vector<YamlNode>& nodes) {
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    if (config.routes[i].access.kind == AccessKind::ask)
      check_ask(config, config.routes[i], *nodes[i].find("access")->find("ask"));
  }
}

std::string access_problem(const Config& config, const Route& route) {
  if (route.access.kind == AccessKind::claims && std::ranges::none_of(config.listeners, verifies_jwts))
    return "nobody can call this route, since only a JWT has claims; add auth.jwt to a listener";
  if (route.access.kind == AccessKind::upstreams && !is_reached_from_inside(config, route))
    return "nobody can call this route; add it to an upstream's may_call, or name it in an ask";
  return {};
}

std::string admin_problem(const Listener& listener) {
  if (listener.admin.kind != AccessKind::claims || verifies_jwts(listener)) return {};
  return "nobody can read /metrics here, since only a JWT has claims; add auth.jwt to this listener";
}

}  // namespace rpcgate::config
