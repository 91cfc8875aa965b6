#pragma once

#include <algorithm>
#include <cstddef>
#include <stdexcept>
#include <string_view>

#include "core/text.hpp"

namespace rpcgate::config {

/// Both count from 1; columns count characters.
struct Position {
  std::size_t line = 1;
  std::size_t column = 1;
};

/// what() is `FILE:LINE:COLUMN: cause`.
class Error : public std::runtime_error {
 public:
  Error(std::string_view file, Position position, std::string_view cause)
      : std::runtime_error(concat(file, ':', position.line, ':', position.column, ": ", cause)),
        cause_size_(cause.size()) {}

  std::string_view cause() const {
    const std::string_view whole = what();
    return whole.substr(whole.size() - std::min(cause_size_, whole.size()));
  }

 private:
  std::size_t cause_size_;
};

}  // namespace rpcgate::config
