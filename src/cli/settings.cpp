#include "cli/settings.hpp"

#include <algorithm>
#include <array>
#include <filesystem>
#include <sstream>

#include "cli/commands.hpp"
#include "codec/json.hpp"
#include "config/address.hpp"
#include "config/load.hpp"
#include "core/rewrite.hpp"
#include "json/string.hpp"

namespace rpcgate::cli {
namespace {

/// How the loader's errors name each section, in the order of Flag::Section.
constexpr std::array<std::string_view, 4> kSectionLabels{"", "listeners[0]", "upstreams.worker", "routes[0]"};

std::string label_of(const Flag& flag) {
  const std::string_view section = kSectionLabels.at(static_cast<std::size_t>(flag.section));
  return concat(section, section.empty() ? "" : ".", flag.key);
}

std::string trimmed(const std::string& text) {
  const std::size_t first = text.find_first_not_of(" \t");
  return first == std::string::npos ? "" : text.substr(first, text.find_last_not_of(" \t") + 1 - first);
}

Value header_map(const std::vector<std::string>& lines) {
  std::vector<Member> members;
  for (const std::string& line : lines) {
    const std::size_t colon = line.find(':');
    if (colon == std::string::npos) throw UsageError("--header: write it as 'Name: value'");
    members.push_back({Value::string(line.substr(0, colon)), Value::string(trimmed(line.substr(colon + 1)))});
  }
  return Value::object(std::move(members));
}

Value setting_of(Flag::Form form, const std::vector<std::string>& values) {
  if (form == Flag::Form::headers) return header_map(values);
  if (form == Flag::Form::single || form == Flag::Form::on) return Value::string(values.back());
  std::vector<Value> items;
  for (const std::string& value : values) {
    if (form == Flag::Form::repeated) {
      items.push_back(Value::string(value));
      continue;
    }
    std::istringstream list(value);
    for (std::string item; std::getline(list, item, ',');) items.push_back(Value::string(trimmed(item)));
  }
  return Value::array(std::move(items));
}

Value with_setting(const Value& map, std::string_view key, const Value& setting) {
  const std::string_view first = key.substr(0, key.find('.'));
  const bool is_last = first.size() == key.size();
  return with_member(map, Value::string(first),
                     is_last ? setting : with_setting(map[first], key.substr(first.size() + 1), setting));
}

}  // namespace

void Settings::set_default(std::span<const Flag> flags, std::string_view name, std::string value) {
  if (!given_.contains(name)) set(*std::ranges::find(flags, name, &Flag::name), {std::move(value)});
}

std::string Settings::value_of(std::string_view name) const {
  const auto found = given_.find(name);
  return found == given_.end() ? "" : found->second.values.back();
}

std::string Settings::to_json(bool has_command) const {
  std::array sections{Value::literal("{}"),
                      Value::object({{"url"_json, Value::string(config::kDefaultListenUrl)}}),
                      Value::literal(has_command ? R"({"command":["worker"]})" : "{}"),
                      Value::literal(R"({"match":"*","upstream":"worker"})")};
  for (const auto& [name, given] : given_) {
    Value& section = sections.at(static_cast<std::size_t>(given.flag->section));
    section = with_setting(section, given.flag->key, setting_of(given.flag->form, given.values));
  }
  const auto& [top, listener, upstream, route] = sections;
  std::vector<Member> members = top.members();
  members.push_back({"listeners"_json, Value::array({listener})});
  members.push_back({"upstreams"_json, Value::object({{"worker"_json, upstream}})});
  members.push_back({"routes"_json, Value::array({route})});
  return codec::to_json(Value::object(std::move(members)));
}

std::string Settings::in_terms_of_flags(std::string cause) const {
  const std::size_t split = cause.find(": ");
  if (split == std::string::npos) return cause;
  const std::string place = cause.substr(0, split);
  // The place is a flag's key, a part of its value, or the map that holds it.
  const auto lies_within = [](const std::string& inner, const std::string& outer) {
    return inner == outer || inner.starts_with(outer + '.') || inner.starts_with(outer + '[');
  };
  const bool is_listener = place == kSectionLabels[1];
  if (is_listener && cause.find("dialect") != std::string::npos)
    return "--listen: this URL needs --listen-dialect";
  if (is_listener && cause.find("tls") != std::string::npos) return "--listen: https needs --cert and --key";
  for (const auto& [name, given] : given_) {
    const std::string label = label_of(*given.flag);
    if (!lies_within(place, label) && !lies_within(label, place)) continue;
    const bool is_address = name == "--listen" || (name == "--origin" && given.values.size() == 1);
    const bool may_show = is_address && given.values[0].find_first_of("@?") == std::string::npos;
    return concat(name, may_show ? " " + json::quote(excerpt(given.values[0])) : "", cause.substr(split));
  }
  return cause;
}

config::Config Settings::to_config(const std::vector<std::string>& command) const {
  try {
    config::Config config =
        config::load_text(to_json(!command.empty()), "", std::filesystem::current_path().string(),
                          &config::process_environment);
    // The worker's words are its own: nothing in them is expanded.
    if (!command.empty()) config.upstreams[0].command = transport::Command{.argv = command};
    // A flag has no line and column.
    for (std::string& warning : config.warnings)
      warning = in_terms_of_flags(warning.substr(warning.find(": ") + 2));
    return config;
  } catch (const config::Error& error) {
    throw UsageError(in_terms_of_flags(std::string(error.cause())));
  }
}

}  // namespace rpcgate::cli
