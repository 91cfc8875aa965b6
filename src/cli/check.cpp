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

// Arguments, variables and URL paths are left out of the tables, because they may hold secrets.
std::string describe_child(const transport::Command& command) { return concat("child ", command.argv[0]); }

std::string describe_server(transport::Url url) {
  url.target.clear();
  return url.display();
}

std::string describe_endpoint(const std::pair<const std::string, const dialect::Dialect*>& endpoint) {
  return concat(endpoint.second->name, " at ", endpoint.first.empty() ? "/" : endpoint.first);
}

std::vector<Row> listener_rows(const config::Config& config) {
  std::vector<Row> rows{{"LISTENER", "DIALECTS"}};
  for (const config::Listener& listener : config.listeners) {
    rows.push_back({listener.url ? describe_server(*listener.url) : describe_child(*listener.command),
                    listener.wire.dialect != nullptr ? std::string(listener.wire.dialect->name)
                                                     : comma_list(listener.endpoints, describe_endpoint)});
  }
  return rows;
}

std::vector<Row> upstream_rows(const config::Config& config) {
  std::vector<Row> rows{{"UPSTREAM", "DIALECT", "AT"}};
  for (const config::Upstream& upstream : config.upstreams) {
    std::string place =
        upstream.command ? describe_child(*upstream.command) : comma_list(upstream.urls, describe_server);
    if (upstream.instances > 1) place += concat(" (", upstream.instances, " instances)");
    rows.push_back({upstream.name, std::string(upstream.wire.dialect->name), place});
  }
  return rows;
}

std::vector<Row> route_rows(const config::Config& config) {
  std::vector<Row> rows{{"ROUTE", "UPSTREAM", "CALLS", "OPS", "TIMEOUT"}};
  for (const config::Route& route : config.routes) {
    const std::string match = concat(route.match.text, route.match.is_prefix ? "*" : "");
    std::string called = route.rewrite.value_or(match);
    if (route.signature.params)
      called += concat('(', comma_list(*route.signature.params, std::identity()), ')');
    rows.push_back({match, config.upstreams[route.upstream].name, called,
                    comma_list(route.ops, [](Op op) { return name_of(op); }),
                    format_duration(route.timeout)});
  }
  return rows;
}

}  // namespace

int check(const std::string& path) {
  const config::Config config = config::load_file(path);
  print_table(listener_rows(config));
  std::cout << '\n';
  print_table(upstream_rows(config));
  std::cout << '\n';
  print_table(route_rows(config));
  if (config.routes.empty()) std::cout << "There are no routes, so every call will be refused.\n";
  return 0;
}

}  // namespace rpcgate::cli
