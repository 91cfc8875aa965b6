#include "config/route_conflicts.hpp"

#include <algorithm>
#include <map>

namespace rpcgate::config {
namespace {

/// Routes by a method name, as indices.
using RoutesByName = std::multimap<std::string, std::size_t>;

void check_not_shadowed(const Config& config, const std::vector<YamlNode>& nodes) {
  std::map<std::pair<std::string, bool>, std::size_t> earlier;
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    const Pattern& pattern = config.routes[i].match;
    auto found = earlier.find({pattern.text, pattern.is_prefix});
    for (std::size_t length = 0; found == earlier.end() && length <= pattern.text.size(); ++length) {
      found = earlier.find({pattern.text.substr(0, length), true});
    }
    if (found != earlier.end()) {
      const YamlNode match = *nodes[i].find("match");
      const YamlNode first = *nodes[found->second].find("match");
      match.fail(match.quoted(), " can never match, because ", first.quoted(), " on line ", first.line(),
                 " comes first; move this route above that one, or remove it");
    }
    earlier.emplace(std::pair(pattern.text, pattern.is_prefix), i);
  }
}

void check_streams_agree(const Config& config, const std::vector<YamlNode>& nodes,
                         const RoutesByName& called) {
  std::map<std::string_view, std::size_t> declared;
  for (const auto& [name, index] : called) {
    const StreamMode mode = config.routes[index].signature.stream;
    if (mode == StreamMode::none) continue;
    const std::size_t first = declared.emplace(name, index).first->second;
    if (config.routes[first].signature.stream == mode) continue;
    const YamlNode other = *nodes[first].find("stream");
    nodes[index].find("stream")->fail("conflicts with ", other.quoted(), " on line ", other.line(),
                                      ", whose route calls the same method of the same upstream");
  }
}

void check_control_names(const Config& config, const std::vector<YamlNode>& nodes, const RoutesByName& names,
                         const dialect::Dialect& dialect, const dialect::Options& options) {
  if (!dialect.stream_controls) return;
  for (const auto& [name, index] : names) {
    if (config.routes[index].signature.stream == StreamMode::none) continue;
    for (const std::string_view control : dialect.stream_controls(options)) {
      const auto clash = names.find(concat(name, '.', control));
      if (clash == names.end()) continue;
      nodes[clash->second].fail("this method's name clashes with the stream on line ", nodes[index].line(),
                                ": ", dialect.name, " controls a stream with its name plus \".", control,
                                "\"; rename one of them");
    }
  }
}

}  // namespace

void check_route_conflicts(const Config& config, const std::vector<YamlNode>& nodes) {
  check_not_shadowed(config, nodes);
  RoutesByName matched;
  std::vector<RoutesByName> called(config.upstreams.size());
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    const Route& route = config.routes[i];
    matched.emplace(route.match.spelling(), i);
    called[route.upstream].emplace(route.rewrite.value_or(route.match.spelling()), i);
  }
  for (const Listener& listener : config.listeners) {
    const Wire& wire = listener.wire;
    if (wire.dialect != nullptr) check_control_names(config, nodes, matched, *wire.dialect, wire.options);
    for (const auto& [path, dialect] : listener.endpoints)
      check_control_names(config, nodes, matched, *dialect, wire.options);
  }
  for (std::size_t i = 0; i < called.size(); ++i) {
    const Wire& wire = config.upstreams[i].wire;
    check_streams_agree(config, nodes, called[i]);
    check_control_names(config, nodes, called[i], *wire.dialect, wire.options);
  }
}

}  // namespace rpcgate::config
