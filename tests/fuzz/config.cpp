#include <cstdio>
#include <string>

#include "config/load.hpp"
#include "fuzz/targets.hpp"

namespace rpcgate::fuzz {
namespace {

/// What any file holds while a config is loading, so that no input opens a real one. Null at other times.
std::string*& content_of_files() {
  static std::string* content = nullptr;
  return content;
}

}  // namespace

/// What follows a NUL is the content of the files that the config names.
void fuzz_config(std::string_view input) {
  const std::string_view text = input.substr(0, input.find('\0'));
  std::string content = text.size() + 1 < input.size() ? std::string(input.substr(text.size() + 1)) : "{}";
  const config::Environment environment = [](const std::string& name) {
    return name == "SET" ? std::optional<std::string>("value") : std::nullopt;
  };
  content_of_files() = &content;
  try {
    config::load_text(text, "fuzz.yaml", "/nonexistent", environment);
  } catch (const config::Error& error) {
    const std::string_view message = error.what();
    const bool names_a_file = message.starts_with("fuzz.yaml:") || message.starts_with('/');
    require(names_a_file, message);
  }
  content_of_files() = nullptr;
}

}  // namespace rpcgate::fuzz

// The linker's --wrap gives these their names.
extern "C" std::FILE* __real_fopen(const char* path, const char* mode);

extern "C" std::FILE* __wrap_fopen(const char* path, const char* mode) {
  std::string* content = rpcgate::fuzz::content_of_files();
  return content == nullptr ? __real_fopen(path, mode) : fmemopen(content->data(), content->size(), "r");
}
