#pragma once

#include <chrono>
#include <cstddef>
#include <initializer_list>
#include <limits>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "config/config.hpp"
#include "config/yaml_node.hpp"

/// Readers for the kinds of value that sections share. Each throws Error.
namespace rpcgate::config {

bool read_bool(const YamlNode& node);
/// Not empty.
std::string read_name(const YamlNode& node);
/// At least 1.
std::size_t read_count(const YamlNode& node, std::size_t most = std::numeric_limits<int>::max());
/// Bytes: `512KiB`, `16MB`, `1000`.
std::size_t read_size(const YamlNode& node);
/// For an amount of memory, which may be far larger than any one message.
std::size_t read_memory_amount(const YamlNode& node);
/// `250ms`, `1.5s`, `5m`, `1h`.
std::chrono::milliseconds read_duration(const YamlNode& node,
                                        std::chrono::milliseconds least = std::chrono::milliseconds(1));
/// Absolute; a relative one starts at the config file's folder.
std::string read_path(const YamlNode& node);
/// The same for the file of a Unix socket, which is part of the node's URL.
std::string socket_path(const YamlNode& node, const std::string& file);
const dialect::Dialect* read_dialect(const YamlNode& node);
Pattern read_pattern(const YamlNode& node);
/// `100/s`, `5/10m`.
RateLimit read_rate(const YamlNode& node);

template <class Choice>
Choice read_choice(const YamlNode& node, std::initializer_list<std::pair<std::string_view, Choice>> choices) {
  const std::string text = node.text();
  std::vector<std::string_view> names;
  for (const auto& [name, choice] : choices) {
    if (name == text) return choice;
    names.push_back(name);
  }
  node.fail_unknown("value", names);
}

template <class Read>
auto read_list(const YamlNode& node, Read read) {
  std::vector<decltype(read(node))> list;
  for (const YamlNode& item : node.items()) list.push_back(read(item));
  return list;
}

/// Reads with a parser that throws std::invalid_argument. Its cause may quote the text, so for text from the
/// environment `expected` is shown instead.
template <class Parse>
auto read_parsed(const YamlNode& node, Parse parse, std::string_view expected) {
  const std::string text = node.text();
  try {
    return parse(text);
  } catch (const std::invalid_argument& error) {
    if (node.uses_variables()) node.fail(node.quoted(), " is not ", expected);
    node.fail(error.what());
  }
}

}  // namespace rpcgate::config
