#include <algorithm>
#include <array>
#include <charconv>
#include <set>

#include "config/access.hpp"
#include "config/params_schema.hpp"
#include "config/route_conflicts.hpp"
#include "config/sections.hpp"
#include "config/values.hpp"
#include "core/path.hpp"

namespace rpcgate::config {
namespace {

struct RouteDraft : Route {
  const std::vector<Upstream>* upstreams = nullptr;
  SchemaFiles* schema_files = nullptr;
};

void read_route_upstream(const YamlNode& node, RouteDraft& route) {
  const std::vector<Upstream>& upstreams = *route.upstreams;
  const auto found = std::ranges::find(upstreams, node.text(), &Upstream::name);
  if (found == upstreams.end()) node.fail_unknown("upstream", names_of(upstreams));
  route.upstream = static_cast<std::size_t>(found - upstreams.begin());
  route.timeout = found->timeout;
}

void read_rewrite(const YamlNode& node, RouteDraft& route) {
  const std::string text = read_name(node);
  const auto stars = std::ranges::count(text, '*');
  if (stars > 1) node.fail(node.quoted(), " has more than one *");
  if (stars == 1 && !route.match.is_prefix)
    node.fail("* stands for what the * in \"match\" matched, but that has none");
  if (find_blocked_segment(split_path(text)) != nullptr) {
    node.fail(node.quoted(), " can never be called: names that every JavaScript object inherits are blocked");
  }
  route.rewrite = text;
}

template <class Read>
auto read_unique_list(const YamlNode& list, Read read) {
  std::set<decltype(read(list))> seen;
  return read_list(list, [&](const YamlNode& item) {
    auto value = read(item);
    if (!seen.insert(value).second) item.fail(item.quoted(), " is listed twice");
    return value;
  });
}

Op read_op(const YamlNode& node) {
  if (const std::optional<Op> op = op_named(node.text())) return *op;
  node.fail_unknown(
      "op", std::array{name_of(Op::call), name_of(Op::get), name_of(Op::set), name_of(Op::construct)});
}

void read_ops(const YamlNode& list, RouteDraft& route) {
  route.ops = read_unique_list(list, read_op);
  if (route.ops.empty()) list.fail("allows nothing; list some of call, get, set and new");
}

void read_param_names(const YamlNode& list, RouteDraft& route) {
  if (std::ranges::none_of(route.ops, takes_params)) {
    list.fail("only the ops call and new take params, and \"ops\" lists neither");
  }
  route.signature.params = read_unique_list(list, read_name);
}

void read_stream_mode(const YamlNode& node, RouteDraft& route) {
  Signature& signature = route.signature;
  signature.stream = read_choice<StreamMode>(
      node, {{"server", StreamMode::server}, {"client", StreamMode::client}, {"bidi", StreamMode::bidi}});
  if (!signature.takes_stream()) return;
  if (!route.allows(Op::call)) node.fail("only a call can take a stream, and \"ops\" lacks it");
  if (signature.params && signature.params->empty()) {
    node.fail("the stream is an argument, but \"params\" lists none; add its name there");
  }
}

ParamRef read_param_ref(const YamlNode& node, const Signature& signature) {
  std::string text = read_name(node);
  const auto& names = signature.params;
  if (names && std::ranges::count(*names, text) != 0) return text;
  if (text.find_first_not_of("-0123456789") != std::string::npos) {
    if (names) node.fail(node.quoted(), " is not among this route's \"params\"");
    return text;
  }
  std::uint16_t index = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), index);
  if (error != std::errc() || end != text.data() + text.size()) {
    node.fail("expected a name, or an index that counts from 0, found ", node.quoted());
  }
  if (names && index >= names->size())
    node.fail(node.quoted(), " is past the end of \"params\"; indices count from 0");
  return std::size_t{index};
}

void read_stream_param(const YamlNode& node, RouteDraft& route) {
  if (!route.signature.takes_stream())
    node.fail("applies only with stream: client or stream: bidi; remove it");
  route.signature.stream_param = read_param_ref(node, route.signature);
}

void read_callback(const YamlNode& node, RouteDraft& route) {
  Signature& signature = route.signature;
  signature.callback = read_param_ref(node, signature);
  if (!signature.takes_stream()) return;
  const auto by_name = [&](const ParamRef& param) {
    const auto* index = std::get_if<std::size_t>(&param);
    return index != nullptr && signature.params ? ParamRef((*signature.params)[*index]) : param;
  };
  std::optional<ParamRef> stream = signature.stream_param;
  if (!stream && signature.params) stream = signature.params->back();
  if (stream && by_name(*stream) == by_name(*signature.callback)) {
    node.fail("this is also the stream argument; name another in \"stream_param\"");
  }
}

void read_cookie_from(const YamlNode& node, RouteDraft& route) { route.cookie_from = read_name(node); }

void read_json_schema(const YamlNode& node, RouteDraft& route) {
  route.schema = read_params_schema(node, ParamsSchema::Language::json_schema, *route.schema_files);
}

void read_jtd(const YamlNode& node, RouteDraft& route) {
  if (route.schema) node.fail("cannot be given together with \"schema\"; remove one of them");
  route.schema = read_params_schema(node, ParamsSchema::Language::jtd, *route.schema_files);
}

constexpr auto kRouteKeys = std::to_array<Key<RouteDraft>>({
    {"match", [](auto& node, auto& to) { to.match = read_pattern(node); }, {.required = true}},
    {"upstream", read_route_upstream, {.required = true}},
    {"rewrite", read_rewrite},
    {"ops", read_ops},
    {"access", [](auto& node, auto& to) { to.access = read_access(node); }},
    {"params", read_param_names},
    {"stream", read_stream_mode},
    {"stream_param", read_stream_param},
    {"callback", read_callback},
    {"timeout", [](auto& node, auto& to) { to.timeout = read_duration(node); }},
    {"idempotent", [](auto& node, auto& to) { to.idempotent = read_bool(node); }},
    {"rate_limit", [](auto& node, auto& to) { to.rate_limit = read_rate(node); }},
    {"cookie_from", read_cookie_from},
    {"schema", read_json_schema},
    {"jtd", read_jtd},
    {"description", [](auto& node, auto& to) { to.description = node.text(); }},
});

}  // namespace

void read_routes(const YamlNode& list, Config& config) {
  const std::vector<YamlNode> items = list.items();
  SchemaFiles schema_files;
  for (const YamlNode& item : items) {
    RouteDraft route;
    route.schema_files = &schema_files;
    route.upstreams = &config.upstreams;
    read_section(item, kRouteKeys, route);
    config.routes.push_back(std::move(static_cast<Route&>(route)));
  }
  check_route_conflicts(config, items);
  check_asks(config, items);
}

KeyNames route_keys() { return names_of(kRouteKeys); }

}  // namespace rpcgate::config
