#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string_view>

struct pcre2_real_code_8;

namespace rpcgate::schema {

/// A regular expression in JavaScript's syntax, run by PCRE2 within limits. Threads may share one.
class Pattern {
 public:
  /// Throws std::invalid_argument with the cause.
  explicit Pattern(std::string_view source);

  /// Whether it matches anywhere in `text`, or nothing if `steps` do not suffice to tell. Takes what it
  /// used from `steps`.
  std::optional<bool> search(std::string_view text, std::size_t& steps) const;

 private:
  std::shared_ptr<const pcre2_real_code_8> code_;
};

}  // namespace rpcgate::schema
