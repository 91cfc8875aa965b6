#include "config/environment.hpp"

#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <stdexcept>

#include "core/text.hpp"

namespace rpcgate::config {
namespace {

/// `reference` is what stands between the braces.
std::string value_of_reference(std::string_view reference, const Environment& environment) {
  const std::size_t split = reference.find(":-");
  const std::string name(reference.substr(0, split));
  if (!is_variable_name(name) || reference.find("${") != std::string_view::npos) {
    throw std::invalid_argument("write a variable as ${NAME} or ${NAME:-default}, or $${ for a literal ${");
  }
  const std::optional<std::string> value = environment(name);
  // As in a shell, the default also stands in for an empty value.
  if (split != std::string_view::npos && (!value || value->empty())) {
    return std::string(reference.substr(split + 2));
  }
  if (value) return *value;
  throw std::invalid_argument(concat("the environment variable ", name,
                                     " is not set; set it, give a default as in ${", name,
                                     ":-value}, or write $${ for a literal ${"));
}

}  // namespace

bool is_variable_name(std::string_view name) {
  return !name.empty() && std::isdigit(static_cast<unsigned char>(name[0])) == 0 &&
         std::ranges::all_of(name, [](unsigned char each) { return std::isalnum(each) != 0 || each == '_'; });
}

std::optional<std::string> process_environment(const std::string& name) {
  const char* value = std::getenv(name.c_str());
  return value != nullptr ? std::optional<std::string>(value) : std::nullopt;
}

std::string expand_variables(std::string_view text, const Environment& environment) {
  std::string out;
  while (!text.empty()) {
    if (text.starts_with("$${")) {
      out += "${";
      text.remove_prefix(3);
    } else if (text.starts_with("${")) {
      const std::size_t end = text.find('}');
      if (end == std::string_view::npos)
        throw std::invalid_argument("${ is never closed; write $${ for a literal ${");
      out += value_of_reference(text.substr(2, end - 2), environment);
      text.remove_prefix(end + 1);
    } else {
      out += text[0];
      text.remove_prefix(1);
    }
  }
  return out;
}

}  // namespace rpcgate::config
