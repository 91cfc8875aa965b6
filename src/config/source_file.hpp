#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "config/error.hpp"

namespace rpcgate::config {

/// The text of a config file as UTF-8 with LF line ends, however it was saved.
class SourceFile {
 public:
  /// Takes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Throws Error for anything else.
  SourceFile(std::string_view bytes, std::string file);

  const std::string& text() const { return text_; }
  /// The whole line around a byte of text().
  std::string_view line_at(std::size_t offset) const;
  Position position_of(std::size_t offset) const;
  Error error_at(std::size_t offset, std::string_view cause) const;
  [[noreturn]] void fail(std::size_t offset, std::string_view cause) const;

 private:
  void decode(std::string_view bytes);
  void unify_line_ends();
  void check_characters() const;

  std::string file_;
  std::string text_;
};

}  // namespace rpcgate::config
