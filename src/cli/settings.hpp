#pragma once

#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "config/config.hpp"

/// Flags that stand for config keys. They pass through the loader, and so follow the same rules as a file.
namespace rpcgate::cli {

struct Flag {
  enum class Section { top, listener, upstream, route };
  enum class Form {
    single,
    repeated,
    commas,
    headers,
    on  ///< Takes no value.
  };

  std::string_view name;
  Section section;
  std::string_view key;  ///< Dotted, within its section.
  Form form;
  std::string_view placeholder;
  std::string_view help;
};

std::span<const Flag> listen_flags();
std::span<const Flag> worker_flags();
std::span<const Flag> call_flags();

/// A config with one listener, one upstream and one route for every method.
class Settings {
 public:
  void set(const Flag& flag, std::vector<std::string> values) {
    given_[flag.name] = {&flag, std::move(values)};
  }
  /// The same for a flag among `flags`, unless it was given.
  void set_default(std::span<const Flag> flags, std::string_view name, std::string value);
  void unset(std::string_view name) { given_.erase(name); }
  /// The flag's last value; empty if it was not given.
  std::string value_of(std::string_view name) const;

  /// The upstream is `command`, unless that is empty and a flag gives its URL. Throws UsageError.
  config::Config to_config(const std::vector<std::string>& command) const;

 private:
  struct Given {
    const Flag* flag = nullptr;
    std::vector<std::string> values;
  };

  std::string to_json(bool has_command) const;
  std::string in_terms_of_flags(std::string cause) const;

  std::map<std::string_view, Given> given_;
};

}  // namespace rpcgate::cli
