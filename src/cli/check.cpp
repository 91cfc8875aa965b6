#include <algorithm>
#include <iostream>

#include "cli/commands.hpp"
#include "config/load.hpp"

namespace rpcgate::cli {
namespace {

using Row = std::vector<std::string>;

/// The first row is the heading.
void print_table(const std::vector<Row>& rows) {
  const auto width_of = [](std::string_view cell) {
    return static_cast<std::size_t>(
        std::ranges::count_if(cell, [](unsigned char byte) { return (byte & 0xC0U) != 0x80U; }));
  };
  std::vector<std::size_t> widths(rows[0].size());
  for (const Row& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], width_of(row[i]));
  }
  for (const Row& row : rows) {
    for (std::size_t i = 0; i + 1 < row.size(); ++i)
      std::cout << row[i] << std::string(widths[i] - width_of(row[i]) + 2, ' ');
    std::cout << row.back() << '\n';
  }
}

template <class Items, class Describe>
std::string comma_list(const Items& items, Describe describe) {
  std::string list;
  for (const auto& item : items) list += concat(list.empty() ? "" : ", ", describe(item));
  return list;
}

std::string describe_server(transport::Url url) {
  if (url.scheme != transport::Scheme::unix_socket) url.target.clear();
  return url.display();
}

std::string_view stream_name(StreamMode mode) {
  if (mode == StreamMode::server) return "server stream";
  return mode == StreamMode::client ? "client stream" : "bidi stream";
}

/// Empty for the default.
std::string_view access_name(api::Access::Kind kind) {
  switch (kind) {
    case api::Access::Kind::everyone: return "public";
    case api::Access::Kind::claims: return "needs claims";
    case api::Access::Kind::ask: return "asks";
    case api::Access::Kind::upstreams: return "upstreams only";
    default: return {};
  }
}

/// The tables leave out arguments and URL paths, and name a variable in place of its value: any of these may
/// be a secret.
class Tables {
 public:
  explicit Tables(const std::string& path) : config_(config::load_file(path, &variable_uses_)) {}

  const std::vector<std::string>& warnings() const { return config_.warnings; }

  std::vector<Row> listeners() const {
    std::vector<Row> rows{{"LISTENER", "DIALECTS", "AUTH"}};
    for (const config::Listener& listener : config_.listeners) {
      const std::string place = concat("listeners[", rows.size() - 1, ']');
      const auto describe_endpoint = [](const auto& endpoint) {
        return concat(endpoint.second->name, " at ", endpoint.first.empty() ? "/" : endpoint.first);
      };
      Row auth;
      if (listener.auth && !listener.auth->bearer.empty()) auth.emplace_back("bearer");
      if (listener.auth && listener.auth->jwt) auth.emplace_back("jwt");
      if (!listener.tls.ca.empty()) auth.emplace_back("client certificate");
      rows.push_back({listener.url ? shown(place + ".url", describe_server(*listener.url))
                                   : child(place, *listener.command),
                      listener.wire.dialect != nullptr
                          ? shown(place + ".dialect", listener.wire.dialect->name)
                          : shown(place + ".endpoints.", comma_list(listener.endpoints, describe_endpoint)),
                      auth.empty() ? "none" : comma_list(auth, std::identity())});
    }
    return rows;
  }

  std::vector<Row> upstreams() const {
    std::vector<Row> rows{{"UPSTREAM", "DIALECT", "AT"}};
    for (const config::Upstream& upstream : config_.upstreams) {
      const std::string place = place_of(upstream);
      std::string at = upstream.command ? child(place, *upstream.command)
                                        : shown(place + ".url", comma_list(upstream.urls, describe_server));
      if (upstream.per_client) {
        at += " (per client)";
      } else if (upstream.command && upstream.instances > 1) {
        at += concat(" (", shown(place + ".instances", concat(upstream.instances)), " instances)");
      }
      rows.push_back({upstream.name, shown(place + ".dialect", upstream.wire.dialect->name), at});
    }
    return rows;
  }

  std::vector<Row> routes() const {
    std::vector<Row> rows{{"ROUTE", "UPSTREAM", "CALLS", "OPS", "TIMEOUT", "RULES"}};
    for (const config::Route& route : config_.routes) {
      const std::string place = concat("routes[", rows.size() - 1, ']');
      const config::Upstream& upstream = config_.upstreams[route.upstream];
      const std::string match = shown(place + ".match", route.match.spelling());
      std::string called = route.rewrite ? shown(place + ".rewrite", *route.rewrite) : match;
      if (route.signature.params) {
        called +=
            concat('(', shown(place + ".params", comma_list(*route.signature.params, std::identity())), ')');
      }
      const std::string timeout_place = route.timeout == upstream.timeout ? place_of(upstream) : place;
      rows.push_back({match, shown(place + ".upstream", upstream.name), called,
                      shown(place + ".ops", comma_list(route.ops, [](Op op) { return name_of(op); })),
                      shown(timeout_place + ".timeout", format_duration(route.timeout)),
                      rules(place, route)});
    }
    return rows;
  }

 private:
  static std::string place_of(const config::Upstream& upstream) {
    return concat("upstreams.", excerpt(upstream.name));
  }

  /// `text`, unless a variable went into a place whose name starts with `place`.
  std::string shown(const std::string& place, std::string_view text) const {
    Row names;
    for (auto use = variable_uses_.lower_bound(place);
         use != variable_uses_.end() && use->first.starts_with(place); ++use) {
      names.push_back(use->second);
    }
    return names.empty() ? std::string(text) : concat("from ", comma_list(names, std::identity()));
  }

  std::string child(const std::string& place, const transport::Command& command) const {
    return concat("child ", shown(place + ".command[0]", command.argv[0]));
  }

  std::string rules(const std::string& place, const config::Route& route) const {
    Row rules;
    if (const std::string_view access = access_name(route.access.kind); !access.empty())
      rules.emplace_back(access);
    if (route.cookie_from) rules.emplace_back("sets the cookie");
    if (route.signature.stream != StreamMode::none) rules.emplace_back(stream_name(route.signature.stream));
    if (route.signature.callback) rules.emplace_back("callback");
    if (route.schema) rules.emplace_back("schema");
    if (route.idempotent) rules.emplace_back("idempotent");
    if (const auto& rate = route.rate_limit) {
      rules.push_back(shown(place + ".rate_limit", concat(rate->calls, '/', format_duration(rate->period))));
    }
    return rules.empty() ? "-" : comma_list(rules, std::identity());
  }

  config::VariableUses variable_uses_;
  config::Config config_;
};

}  // namespace

int check(const std::string& path) {
  const Tables tables(path);
  print_table(tables.listeners());
  std::cout << '\n';
  print_table(tables.upstreams());
  std::cout << '\n';
  const std::vector<Row> routes = tables.routes();
  print_table(routes);
  if (routes.size() == 1) std::cout << "There are no routes, so every call will be refused.\n";
  finish_output();
  for (const std::string& warning : tables.warnings()) std::cerr << "warning: " << warning << '\n';
  return 0;
}

}  // namespace rpcgate::cli
