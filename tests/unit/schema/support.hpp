#pragma once

#include <doctest/doctest.h>

#include <stdexcept>
#include <string>
#include <string_view>

#include "core/text.hpp"
#include "schema/validator.hpp"

namespace rpcgate::schema {

using Compile = std::shared_ptr<const Validator> (*)(std::string_view);

/// As "field: message; field: message".
inline std::string problems(Compile compile, std::string_view schema, const Value& value) {
  std::string out;
  for (const Problem& problem : compile(schema)->check(value)) {
    out += concat(out.empty() ? "" : "; ", problem.field, problem.field.empty() ? "" : ": ", problem.message);
  }
  return out;
}

inline std::string problems(Compile compile, std::string_view schema, std::string json) {
  return problems(compile, schema, Value::from_json(std::move(json)));
}

inline void check_rejected(Compile compile, std::string_view schema, std::string_view start) {
  std::string cause = "it was accepted";
  try {
    compile(schema);
  } catch (const std::invalid_argument& error) {
    cause = error.what();
  }
  CHECK_MESSAGE(cause.starts_with(start), schema, " -> ", cause);
}

}  // namespace rpcgate::schema
