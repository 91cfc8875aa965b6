#include "config/route_conflicts.hpp"

#include <algorithm>
#include <map>
#include <set>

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
                         const dialect::Dialect& dialect) {
  for (const auto& [name, index] : names) {
    if (config.routes[index].signature.stream == StreamMode::none) continue;
    for (const std::string_view control : dialect.stream_controls) {
      const auto clash = names.find(concat(name, '.', control));
      if (clash == names.end()) continue;
      nodes[clash->second].fail("this method's name clashes with the stream on line ", nodes[index].line(),
                                ": ", dialect.name, " controls a stream with its name plus \".", control,
                                "\"; rename one of them");
    }
  }
}

std::set<const dialect::Dialect*> caller_dialects(const Config& config) {
  std::set<const dialect::Dialect*> dialects;
  for (const Listener& listener : config.listeners) {
    if (listener.wire.options.runtime_streams) continue;
    if (listener.wire.dialect != nullptr) dialects.insert(listener.wire.dialect);
    for (const auto& endpoint : listener.endpoints) dialects.insert(endpoint.second);
  }
  return dialects;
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
  for (const dialect::Dialect* dialect : caller_dialects(config))
    check_control_names(config, nodes, matched, *dialect);
  for (std::size_t i = 0; i < called.size(); ++i) {
    const Wire& wire = config.upstreams[i].wire;
    check_streams_agree(config, nodes, called[i]);
    if (!wire.options.runtime_streams) check_control_names(config, nodes, called[i], *wire.dialect);
  }
}

}  // namespace rpcgate::config
