#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "config/sections.hpp"
#include "config/values.hpp"
#include "core/path.hpp"

namespace rpcgate::config {
namespace {

struct RouteDraft : Route {
  const std::vector<Upstream>* upstreams = nullptr;
};

/// A segment with a `*` in it is left to the router, since it depends on the call.
bool has_blocked_segment(std::string_view pattern) {
  return find_blocked_segment(split_path(pattern)) != nullptr;
}

void read_match(const Node& node, RouteDraft& route) {
  const std::string text = read_name(node);
  const std::size_t star = text.find('*');
  if (star != std::string::npos && star + 1 != text.size()) {
    node.fail(node.quoted(),
              " has a * before its end; write an exact name, a prefix such as book.*, or \"*\"");
  }
  if (has_blocked_segment(text)) {
    node.fail(node.quoted(), " can never match: names that every JavaScript object inherits are blocked");
  }
  route.match = {text.substr(0, star), star != std::string::npos};
}

void read_route_upstream(const Node& node, RouteDraft& route) {
  const std::vector<Upstream>& upstreams = *route.upstreams;
  const auto found = std::ranges::find(upstreams, node.text(), &Upstream::name);
  if (found == upstreams.end()) node.fail_unknown("upstream", names_of(upstreams));
  route.upstream = static_cast<std::size_t>(found - upstreams.begin());
  route.timeout = found->timeout;
}

void read_rewrite(const Node& node, RouteDraft& route) {
  const std::string text = read_name(node);
  const auto stars = std::ranges::count(text, '*');
  if (stars > 1) node.fail(node.quoted(), " has more than one *");
  if (stars == 1 && !route.match.is_prefix)
    node.fail("* stands for what the * in \"match\" matched, but that has none");
  if (has_blocked_segment(text)) {
    node.fail(node.quoted(), " can never be called: names that every JavaScript object inherits are blocked");
  }
  route.rewrite = text;
}

template <class Read>
auto read_unique_list(const Node& list, Read read) {
  std::set<decltype(read(list))> seen;
  return read_list(list, [&](const Node& item) {
    auto value = read(item);
    if (!seen.insert(value).second) item.fail(item.quoted(), " is listed twice");
    return value;
  });
}

Op read_op(const Node& node) {
  if (const std::optional<Op> op = op_named(node.text())) return *op;
  node.fail_unknown(
      "op", std::array{name_of(Op::call), name_of(Op::get), name_of(Op::set), name_of(Op::construct)});
}

void read_ops(const Node& list, RouteDraft& route) {
  route.ops = read_unique_list(list, read_op);
  if (route.ops.empty()) list.fail("allows nothing; list some of call, get, set and new");
}

void read_param_names(const Node& list, RouteDraft& route) {
  if (std::ranges::none_of(route.ops, [](Op op) { return op == Op::call || op == Op::construct; })) {
    list.fail("only the ops call and new take params, and \"ops\" lists neither");
  }
  route.signature.params = read_unique_list(list, read_name);
}

constexpr auto kRouteKeys = std::to_array<Key<RouteDraft>>({
    {"match", read_match, {.required = true}},
    {"upstream", read_route_upstream, {.required = true}},
    {"rewrite", read_rewrite},
    {"ops", read_ops},
    {"params", read_param_names},
    {"timeout", [](auto& node, auto& to) { to.timeout = read_duration(node); }},
});

/// The patterns so far, by text and kind.
using EarlierPatterns = std::map<std::pair<std::string, bool>, Node>;

void check_not_shadowed(const Pattern& pattern, const Node& node, const EarlierPatterns& earlier) {
  auto found = earlier.find({pattern.text, pattern.is_prefix});
  for (std::size_t length = 0; found == earlier.end() && length <= pattern.text.size(); ++length) {
    found = earlier.find({pattern.text.substr(0, length), true});
  }
  if (found == earlier.end()) return;
  node.fail(node.quoted(), " can never match, because ", found->second.quoted(), " on line ",
            found->second.line(), " comes first; move this route above that one, or remove it");
}

}  // namespace

void read_routes(const Node& list, Config& config) {
  EarlierPatterns earlier;
  for (const Node& item : list.items()) {
    RouteDraft route;
    route.upstreams = &config.upstreams;
    read_section(item, kRouteKeys, route);
    const Node match = *item.find("match");
    check_not_shadowed(route.match, match, earlier);
    earlier.emplace(std::pair(route.match.text, route.match.is_prefix), match);
    config.routes.push_back(std::move(static_cast<Route&>(route)));
  }
}

KeyNames route_keys() { return names_of(kRouteKeys); }

}  // namespace rpcgate::config
