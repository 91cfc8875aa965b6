#pragma once

#include <memory>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "core/value.hpp"

/// Checks params against a JSON Schema or a JSON Type Definition.
namespace rpcgate::schema {

class Reserve;

struct Problem {
  std::string field;  ///< Dotted, as in `address.lines.0`; empty for the params as a whole.
  std::string message;

  bool operator==(const Problem&) const = default;
};

/// Holds no Value, so all loops may use one at once.
class Validator {
 public:
  virtual ~Validator() = default;
  /// At most 100 problems; none if the value is valid. A rich value is checked in its plain form, an
  /// undefined member counts as absent, and a callback, reference or stream satisfies whatever is asked of
  /// it.
  std::vector<Problem> check(const Value& value, Reserve* reserve = nullptr) const {
    return run(value, reserve);
  }
  /// The formats in the schema that nothing enforces, which may be misspelt.
  virtual const std::set<std::string>& unknown_formats() const = 0;

 private:
  virtual std::vector<Problem> run(const Value& value, Reserve* reserve) const = 0;
};

/// Each takes the schema as JSON text, and throws std::invalid_argument with the cause.
std::shared_ptr<const Validator> compile_json_schema(std::string_view json);
std::shared_ptr<const Validator> compile_jtd(std::string_view json);

}  // namespace rpcgate::schema
