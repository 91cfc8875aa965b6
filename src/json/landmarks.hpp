#pragma once

#include <cstddef>
#include <string_view>

namespace rpcgate::json {

/// Yields the brackets, braces and member names of valid JSON at every depth, and builds nothing.
class Landmarks {
 public:
  explicit Landmarks(std::string_view json) : rest_(json) {}

  /// The next landmark, which is empty at the end of the text. A name comes with its quotes.
  std::string_view next();

 private:
  std::string_view take(std::size_t size);
  std::size_t string_size() const;

  std::string_view rest_;
};

}  // namespace rpcgate::json
