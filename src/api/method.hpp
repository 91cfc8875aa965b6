#pragma once

#include <algorithm>
#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "api/access.hpp"
#include "core/signature.hpp"
#include "schema/validator.hpp"

namespace rpcgate::api {

/// An exact method name, a prefix ending in `*`, or `*`.
struct Pattern {
  std::string text;  ///< Without the `*`.
  bool is_prefix = false;

  bool matches(std::string_view method) const {
    return is_prefix ? method.starts_with(text) : method == text;
  }
  /// As the config file spells it.
  std::string spelling() const { return is_prefix ? text + '*' : text; }
  bool operator==(const Pattern&) const = default;
};

struct RateLimit {
  std::size_t calls = 0;
  std::chrono::milliseconds period{};

  bool operator==(const RateLimit&) const = default;
};

struct ParamsSchema {
  enum class Language { json_schema, jtd };

  Language language = Language::json_schema;
  std::string json;
  std::shared_ptr<const schema::Validator> validator;
};

/// What callers may know of a method, or of all the methods under a prefix. It names no upstream.
struct Method {
  Pattern match;
  Signature signature;
  std::vector<Op> ops{Op::call, Op::get};
  Access access;
  std::optional<RateLimit> rate_limit;
  std::optional<ParamsSchema> schema;
  std::string description;

  bool allows(Op op) const { return std::ranges::find(ops, op) != ops.end(); }
};

}  // namespace rpcgate::api
