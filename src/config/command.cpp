#include "config/command.hpp"

#include <sstream>

#include "config/values.hpp"
#include "json/string.hpp"

namespace rpcgate::config {
namespace {

/// The user's command line as a YAML list. What only a shell can split is handed to one.
std::string list_form(const std::string& line) {
  if (line.find_first_of("\"'\\|&;<>*`\n") != std::string::npos)
    return concat("[sh, -c, ", json::quote(line), ']');
  std::istringstream words(line);
  std::string list;
  for (std::string word; words >> word;) {
    const bool needs_quotes = word.find_first_of("[]{},:#?!%@") != std::string::npos || word == "-";
    list += concat(list.empty() ? "" : ", ", needs_quotes ? json::quote(word) : word);
  }
  return concat('[', list.empty() ? "program, argument" : list, ']');
}

}  // namespace

transport::Command read_command(const YamlNode& list) {
  if (list.is_scalar()) {
    list.fail("no shell runs the command, so write it as a list: command: ",
              list_form(excerpt(list.written(), 400)));
  }
  transport::Command command{.cwd = list.folder().string()};
  for (const YamlNode& item : list.items())
    command.argv.push_back(command.argv.empty() ? read_name(item) : item.text());
  if (command.argv.empty()) list.fail("names no program; write it as in [node, worker.mjs]");
  return command;
}

std::map<std::string, std::string> read_env(const YamlNode& map) {
  std::map<std::string, std::string> env;
  for (const auto& [key, value] : map.secret().entries()) {
    const std::string name = read_name(key);
    if (name.find('=') != std::string::npos)
      key.fail("a variable's name cannot hold \"=\"; write NAME: value");
    env[name] = value.text();
  }
  return env;
}

void read_inherit_env(const YamlNode& node, transport::Command& command) {
  if (node.is_scalar()) {
    if (!read_bool(node)) command.inherited.emplace();
    return;
  }
  std::vector<std::string>& names = command.inherited.emplace();
  for (const YamlNode& item : node.items()) {
    if (names.emplace_back(read_name(item.secret())).find_first_of("=*") != std::string::npos)
      item.fail("takes whole names, without \"=\" or \"*\"; values belong in \"env\"");
  }
}

}  // namespace rpcgate::config
