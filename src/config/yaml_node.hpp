#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "config/environment.hpp"
#include "config/yaml.hpp"

namespace rpcgate::config {

/// What every node of one file shares.
struct Document {
  const SourceFile& source;
  const Environment& environment;
  std::filesystem::path folder;           ///< Relative paths start here.
  VariableUses* variable_uses = nullptr;  ///< Optional; filled in as values are read.
};

/// A place in the config, for reading it and for blaming it. Every accessor throws Error on the wrong kind.
class YamlNode {
 public:
  struct Entry;

  /// `label` names the place in messages, such as `routes[2].match`.
  YamlNode(const Document& document, const Yaml& yaml, std::string label, bool is_key = false)
      : document_(&document), yaml_(&yaml), label_(std::move(label)), is_key_(is_key) {}

  /// The same place, for a value that no message may repeat. The items of a list inherit this.
  YamlNode secret() const;

  Yaml::Kind kind() const { return yaml_->kind; }
  bool is_plain() const { return yaml_->is_plain; }
  bool is_scalar() const { return yaml_->kind == Yaml::Kind::scalar; }
  /// Variables are expanded in values, not in keys.
  std::string text() const;
  std::vector<YamlNode> items() const;
  /// A key with nothing under it counts as an empty map.
  std::vector<Entry> entries() const;
  std::optional<YamlNode> find(std::string_view key) const;

  /// A scalar as the file has it, so never a value from the environment. Messages use this, not text().
  const std::string& written() const { return yaml_->text; }
  std::string quoted() const;
  bool uses_variables() const { return !is_key_ && written().find("${") != std::string::npos; }
  std::size_t line() const { return document_->source.position_of(yaml_->offset).line; }
  const std::filesystem::path& folder() const { return document_->folder; }

  Error error(std::string_view cause) const {
    return document_->source.error_at(yaml_->offset, concat(label_, label_.empty() ? "" : ": ", cause));
  }
  template <class... Parts>
  [[noreturn]] void fail(const Parts&... cause) const {
    throw error(concat(cause...));
  }
  /// Fails for a name that is not among `known`, and offers the nearest one.
  [[noreturn]] void fail_unknown(std::string_view what, std::span<const std::string_view> known) const;

 private:
  void expect(Yaml::Kind kind, std::string_view description) const;
  YamlNode child(const Yaml::Member& member) const;

  const Document* document_;
  const Yaml* yaml_;
  std::string label_;
  bool is_key_;
  bool is_secret_ = false;
};

struct YamlNode::Entry {
  YamlNode key;
  YamlNode value;
};

}  // namespace rpcgate::config
