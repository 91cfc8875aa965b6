#include "config/warnings.hpp"

#include <algorithm>
#include <array>
#include <ranges>
#include <set>

#include "config/access.hpp"
#include "config/jwt.hpp"
#include "core/reserved_params.hpp"

namespace rpcgate::config {
namespace {

/// Finding a line takes a pass over the file, and nobody reads more.
constexpr std::size_t kMaxWarnings = 100;

bool is_plain_http(const Upstream& upstream) {
  return !upstream.urls.empty() && std::ranges::all_of(upstream.urls, &transport::Url::is_http);
}

bool has_op(const dialect::Dialect& dialect, Op op) {
  if (op == Op::get) return dialect.has_get;
  if (op == Op::set) return dialect.has_set;
  return op == Op::call || dialect.has_new;
}

bool lacks_feature(const Wire& wire, std::string_view word) {
  const dialect::Option* features = wire.dialect->find_option("features");
  return features != nullptr && std::ranges::none_of(features->choices, [&](const dialect::Choice* choice) {
           return choice->word == word && wire.options.has(*choice);
         });
}

bool lists_context(const Route& route) {
  return route.signature.params && std::ranges::any_of(*route.signature.params, is_context_param);
}

bool passes_context(const Route& route, const Upstream& upstream) {
  if (std::ranges::none_of(route.ops, takes_params)) return false;
  return !route.signature.params || upstream.param_style != ParamStyle::positional || lists_context(route);
}

bool can_take_headers(const Upstream& upstream) {
  const auto sends_them = [&](const transport::Url& url) {
    const bool is_websocket = url.scheme == transport::Scheme::ws || url.scheme == transport::Scheme::wss;
    return url.is_http() || (is_websocket && upstream.per_client);
  };
  return upstream.context || upstream.wire.dialect->name == "kkrpc" ||
         std::ranges::any_of(upstream.urls, sends_them);
}

bool match_one_name(const Pattern& one, const Pattern& other) {
  return one.matches(other.text) || other.matches(one.text);
}

/// `$NAME`, `$(NAME)` or `%NAME%`.
bool is_shell_variable(std::string_view word) {
  if (word.starts_with("$(") && word.ends_with(')')) return is_variable_name(word.substr(2, word.size() - 3));
  if (word.starts_with('$')) return is_variable_name(word.substr(1));
  return word.size() > 2 && word.starts_with('%') && word.ends_with('%') &&
         is_variable_name(word.substr(1, word.size() - 2));
}

/// Only whole words count, since a random secret may well hold a `$`.
bool has_shell_variable(std::string_view text) {
  while (!text.empty()) {
    const std::string_view word = text.substr(0, text.find_first_of(" =:;,/@&?"));
    if (is_shell_variable(word)) return true;
    text.remove_prefix(std::min(word.size() + 1, text.size()));
  }
  return false;
}

/// What a name holds by a slip of typing or pasting, or nothing.
std::string_view slip_in(std::string_view name) {
  constexpr auto kSlips = std::to_array<std::pair<std::string_view, std::string_view>>({
      {",", "a comma"},
      {" ", "a space"},
      {"\u00A0", "a no-break space"},
      {"\u200B", "an invisible character"},
      {"\uFEFF", "an invisible character"},
      {"\u2018", "a typographic quote"},
      {"\u201C", "a typographic quote"},
      {"\u201D", "a typographic quote"},
  });
  for (const auto& [text, description] : kSlips) {
    if (name.find(text) != std::string_view::npos) return description;
  }
  return {};
}

bool spells_out(const YamlNode& node, std::string_view text) {
  if (node.is_scalar()) return node.written() == text;
  if (node.kind() == Yaml::Kind::list) {
    return std::ranges::any_of(node.items(), [&](const YamlNode& item) { return spells_out(item, text); });
  }
  return std::ranges::any_of(node.entries(),
                             [&](const YamlNode::Entry& entry) { return spells_out(entry.value, text); });
}

class WarningSearch {
 public:
  WarningSearch(const YamlNode& root, const Config& config) : root_(root), config_(config) {
    if (const auto map = root.find("upstreams")) upstream_nodes_ = map->entries();
  }

  std::vector<std::string> run() {
    for (const YamlNode& listener : items_of(root_, "listeners")) check_listener(listener);
    for (std::size_t i = 0; i < upstream_nodes_.size(); ++i) check_upstream(i);
    const std::vector<YamlNode> routes = items_of(root_, "routes");
    for (std::size_t i = 0; i < routes.size(); ++i) check_route(routes[i], config_.routes[i]);
    check_access(routes);
    check_jwt();
    check_log();
    return std::move(warnings_);
  }

 private:
  static std::vector<YamlNode> items_of(const YamlNode& map, std::string_view key) {
    const std::optional<YamlNode> list = map.find(key);
    return list ? list->items() : std::vector<YamlNode>();
  }

  template <class... Parts>
  void warn(const std::optional<YamlNode>& node, const Parts&... cause) {
    if (node && warnings_.size() < kMaxWarnings) warnings_.emplace_back(node->error(concat(cause...)).what());
  }

  /// The text is never repeated, in case it is the secret itself.
  void check_variables(const std::optional<YamlNode>& node) {
    if (!node) return;
    if (node->kind() == Yaml::Kind::list) {
      for (const YamlNode& item : node->items()) check_variables(item);
    } else if (node->kind() == Yaml::Kind::map) {
      for (const YamlNode::Entry& entry : node->entries()) check_variables(entry.value);
    } else if (has_shell_variable(node->written())) {
      warn(node,
           "this looks like a variable, but is taken as written; write ${NAME} to read the environment");
    }
  }

  void check_name(const std::optional<YamlNode>& node) {
    const std::string_view slip = node && !node->uses_variables() ? slip_in(node->written()) : "";
    if (!slip.empty())
      warn(node, node->quoted(), " is one name, with ", slip, " in it; retype it unless that is meant");
  }

  void check_listener(const YamlNode& map) {
    for (const char* key : {"auth", "env"}) check_variables(map.find(key));
  }

  void check_upstream(std::size_t index) {
    const YamlNode& map = upstream_nodes_[index].value;
    const Upstream& upstream = config_.upstreams[index];
    for (const char* key : {"url", "urls", "headers", "env"}) check_variables(map.find(key));
    if (is_plain_http(upstream)) {
      constexpr std::string_view kCause =
          "plain HTTP carries no streams or references; use a ws:// URL, or remove it";
      if (!items_of(map, "features").empty()) warn(map.find("features"), kCause);
      warn(map.find("streams"), kCause);
    }
    if (!upstream.forward_headers.empty() && !can_take_headers(upstream)) {
      warn(map.find("forward_headers"), "nothing carries the headers to this upstream; add context: true, ",
           "or session: per-client for a WebSocket server, or remove it");
    }
    check_may_call(map, upstream);
    check_routes_to(index);
  }

  void check_may_call(const YamlNode& map, const Upstream& upstream) {
    const std::vector<YamlNode> items = items_of(map, "may_call");
    for (std::size_t i = 0; i < items.size(); ++i) {
      const auto serves = [&](const Route& route) {
        return match_one_name(route.match, upstream.may_call[i]);
      };
      if (std::ranges::none_of(config_.routes, serves))
        warn(items[i], items[i].quoted(), " matches no route; add one for it, or remove it");
    }
  }

  void check_routes_to(std::size_t index) {
    const Upstream& upstream = config_.upstreams[index];
    const auto leads_here = [&](const Route& route) { return route.upstream == index; };
    const auto passes = [&](const Route& route) {
      return leads_here(route) && passes_context(route, upstream);
    };
    if (!config_.routes.empty() && upstream.may_call.empty() &&
        std::ranges::none_of(config_.routes, leads_here)) {
      const YamlNode& name = upstream_nodes_[index].key;
      warn(name, "no route leads to ", name.quoted(), "; add one, or remove the upstream");
    }
    if (upstream.context && std::ranges::none_of(config_.routes, passes)) {
      warn(upstream_nodes_[index].value.find("context"),
           R"(no route passes the context on; list _ctx or _req in a route's "params", or remove it)");
    }
  }

  void check_route(const YamlNode& map, const Route& route) {
    const Upstream& upstream = config_.upstreams[route.upstream];
    for (const char* key : {"match", "rewrite"}) check_name(map.find(key));
    for (const YamlNode& name : items_of(map, "params")) check_name(name);
    const std::vector<YamlNode> ops = items_of(map, "ops");
    for (std::size_t i = 0; i < ops.size(); ++i) {
      if (!has_op(*upstream.wire.dialect, route.ops[i]))
        warn(ops[i], dialect_of(route), " has no such op; remove ", ops[i].quoted());
    }
    if (route.schema) check_formats(map.find("schema"), *route.schema->validator);
    if (route.signature.callback) check_callback(map.find("callback"), route);
    if (route.signature.takes_stream()) check_upload(map.find("stream"), route);
    const auto has_cookie = [](const Listener& each) { return each.auth && each.auth->cookie; };
    if (route.cookie_from && std::ranges::none_of(config_.listeners, has_cookie))
      warn(map.find("cookie_from"),
           R"(no listener has a cookie to set; name one in a listener's "auth.cookie")");
    if (lists_context(route) && !upstream.context)
      warn(map.find("params"), "nothing fills in _ctx or _req; add context: true to the upstream");
  }

  void check_formats(const std::optional<YamlNode>& node, const schema::Validator& validator) {
    if (!seen_schemas_.insert(&validator).second) return;
    for (const std::string& name : validator.unknown_formats() | std::views::take(kMaxWarnings)) {
      // A name that the config does not spell out came from the environment, and may not be repeated.
      const bool is_shown = node && (node->is_scalar() || spells_out(*node, name));
      warn(node, is_shown ? concat("the format \"", excerpt(name), '"') : "a format",
           " is not checked; correct it, add a pattern beside it, or write x-format");
    }
  }

  void check_callback(const std::optional<YamlNode>& node, const Route& route) {
    const Upstream& upstream = config_.upstreams[route.upstream];
    if (!upstream.wire.dialect->takes_callbacks) {
      warn(node, dialect_of(route), " takes no callbacks; remove it");
    } else if (is_plain_http(upstream)) {
      warn(node, "plain HTTP carries no callbacks; give the upstream a ws:// URL, or remove it");
    } else if (!route.signature.params) {
      warn(node, R"(without "params", the callback is not found in both named and positional calls; )",
           R"(list the method's arguments in "params")");
    }
  }

  void check_upload(const std::optional<YamlNode>& node, const Route& route) {
    const Upstream& upstream = config_.upstreams[route.upstream];
    if (!upstream.wire.dialect->has_streams) {
      warn(node, dialect_of(route), " has no streams; remove it");
    } else if (is_plain_http(upstream)) {
      warn(node, "plain HTTP carries no stream to an upstream; give that a ws:// URL, or remove it");
    } else if (lacks_feature(upstream.wire, "streams")) {
      warn(node, "the upstream may not be sent a stream; add features: [streams] to it");
    }
  }

  void check_access(const std::vector<YamlNode>& routes) {
    const std::vector<YamlNode> listeners = items_of(root_, "listeners");
    for (std::size_t i = 0; i < listeners.size(); ++i) {
      if (const std::string problem = admin_problem(config_.listeners[i]); !problem.empty())
        warn(listeners[i].find("admin"), problem);
    }
    for (std::size_t i = 0; i < routes.size(); ++i) {
      if (const std::string problem = access_problem(config_, config_.routes[i]); !problem.empty())
        warn(routes[i].find("access"), problem);
    }
  }

  void check_jwt() {
    const std::vector<YamlNode> listeners = items_of(root_, "listeners");
    for (std::size_t i = 0; i < listeners.size(); ++i) {
      const std::optional<Auth>& auth = config_.listeners[i].auth;
      if (!auth || !auth->jwt) continue;
      for (const auto& [key, cause] : find_jwt_warnings(*auth->jwt))
        warn(listeners[i].find("auth")->find("jwt")->find(key), cause);
    }
  }

  void check_log() {
    if (!config_.log.calls || config_.log.level <= LogLevel::info) return;
    warn(root_.find("log")->find("calls"),
         "calls are logged at the level info, which log.level hides; lower that to info, or remove it");
  }

  std::string dialect_of(const Route& route) const {
    return concat("the upstream's dialect, ", upstream_nodes_[route.upstream].value.find("dialect")->quoted(),
                  ',');
  }

  const YamlNode& root_;
  const Config& config_;
  std::vector<YamlNode::Entry> upstream_nodes_;
  std::set<const schema::Validator*> seen_schemas_;
  std::vector<std::string> warnings_;
};

}  // namespace

std::vector<std::string> find_warnings(const YamlNode& root, const Config& config) {
  return WarningSearch(root, config).run();
}

}  // namespace rpcgate::config
