#include "config/params_schema.hpp"

#include <algorithm>
#include <filesystem>
#include <system_error>

#include "config/files.hpp"
#include "config/values.hpp"
#include "json/scan.hpp"
#include "json/string.hpp"

namespace rpcgate::config {
namespace {

bool is_json(const std::string& text) {
  return json::scan(text, Limits().depth).status == json::ScanResult::Status::valid;
}

/// Writes YAML as JSON. Variables are expanded only in the config file itself.
class SchemaWriter {
 public:
  explicit SchemaWriter(bool expands_variables) : expands_variables_(expands_variables) {}

  std::string write(const YamlNode& node) {
    if (node.is_scalar()) {
      used_variables_ |= expands_variables_ && node.uses_variables();
      return scalar_as_json(expands_variables_ ? node.text() : node.written(), node.is_plain());
    }
    std::string inner;
    if (node.kind() == Yaml::Kind::list) {
      for (const YamlNode& item : node.items()) inner += concat(inner.empty() ? "" : ",", write(item));
      return concat('[', inner, ']');
    }
    for (const auto& [key, value] : node.entries()) {
      inner += concat(inner.empty() ? "" : ",", json::quote(key.written()), ':', write(value));
    }
    return node.kind() == Yaml::Kind::map ? concat('{', inner, '}') : "null";
  }

  bool used_variables() const { return used_variables_; }

 private:
  bool expands_variables_;
  bool used_variables_ = false;
};

std::string read_schema_file(const YamlNode& node) {
  const SourceFile source(read_named_file(node), node.uses_variables() ? node.written() : read_path(node));
  if (is_json(source.text())) return source.text();
  if (std::ranges::all_of(source.text(), json::is_space)) node.fail("the file is empty");
  const Yaml::Ptr root = parse_yaml(source);
  const Environment unused;
  const Document document{source, unused, {}};
  return SchemaWriter(false).write(YamlNode(document, *root, ""));
}

ParamsSchema compile_params_schema(const YamlNode& node, ParamsSchema::Language language, std::string json,
                                   bool used_variables) {
  ParamsSchema result{.language = language, .json = std::move(json)};
  try {
    result.validator = language == ParamsSchema::Language::jtd ? schema::compile_jtd(result.json)
                                                               : schema::compile_json_schema(result.json);
  } catch (const std::invalid_argument& error) {
    node.fail(used_variables ? "not a valid schema once its variables are filled in" : error.what());
  }
  return result;
}

std::string schema_file_key(const YamlNode& node) {
  const std::string path = read_path(node);
  std::error_code error;
  const std::filesystem::path canonical = std::filesystem::canonical(path, error);
  return error ? path : canonical.string();
}

}  // namespace

std::string scalar_as_json(std::string text, bool is_plain) {
  if (!is_plain || text.empty()) return json::quote(text);
  if (text == "true" || text == "True" || text == "TRUE") return "true";
  if (text == "false" || text == "False" || text == "FALSE") return "false";
  std::string number = text.substr(text[0] == '+' ? 1 : 0);
  const std::size_t first = number.starts_with('-') ? 1 : 0;
  if (number.size() > first + 1 && number[first] == '.') number.insert(first, "0");
  const bool is_number = number.find_first_not_of("+-.0123456789eE") == std::string::npos && is_json(number);
  return is_number ? number : json::quote(text);
}

ParamsSchema read_params_schema(const YamlNode& node, ParamsSchema::Language language, SchemaFiles& files) {
  const bool is_boolean = node.is_plain() && (node.written() == "true" || node.written() == "false");
  if (!node.is_scalar() || is_boolean) {
    SchemaWriter writer(true);
    std::string json = writer.write(node);
    return compile_params_schema(node, language, std::move(json), writer.used_variables());
  }
  const SchemaFiles::key_type key{language, schema_file_key(node)};
  if (!files.contains(key))
    files.emplace(key, compile_params_schema(node, language, read_schema_file(node), false));
  return files.at(key);
}

}  // namespace rpcgate::config
