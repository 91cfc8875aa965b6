#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/text.hpp"
#include "core/value.hpp"

namespace rpcgate::schema {

/// A part of a schema document, with its place for messages. Asked for what it is not, it throws
/// std::invalid_argument.
class Fragment {
 public:
  static Fragment parse(std::string_view json);

  const Value& value() const { return value_; }
  /// A JSON Pointer after `#`.
  const std::string& place() const { return place_; }
  explicit operator bool() const { return value_.defined(); }

  /// False where there is no such member.
  Fragment operator[](std::string_view name) const;
  /// The place that one token of a JSON Pointer names, without its value.
  Fragment absent_child(std::string_view token) const;
  /// The items or the members; none for a scalar.
  std::vector<Fragment> children() const;

  bool boolean() const;
  std::string string() const;
  /// The JSON text of the number.
  std::string number() const;
  std::size_t count() const;
  std::vector<Fragment> items() const;
  std::vector<std::string> strings() const;
  std::vector<std::pair<std::string, Fragment>> members() const;

  template <class... Parts>
  [[noreturn]] void reject(const Parts&... parts) const {
    throw std::invalid_argument(concat(place_, ": ", parts...));
  }

 private:
  Fragment(Value value, std::string place) : value_(std::move(value)), place_(std::move(place)) {}

  Fragment child(std::string_view name, Value value) const;
  void expect(Kind kind, std::string_view described) const;

  Value value_;
  std::string place_;
};

}  // namespace rpcgate::schema
