#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "core/value.hpp"

/// The demo's methods that answer at once.
namespace rpcgate::cli {

/// What a JavaScript worker would throw.
struct Thrown {
  std::string name;
  std::string message;
  std::vector<Member> fields;
};

/// An argument comes bare or in a value envelope.
Value argument_at(const Value& arguments, std::size_t index);
std::size_t count_argument(const Value& argument, std::string_view name, std::size_t fallback);

/// Throws Thrown.
Value run_demo_method(const std::string& method, const Value& arguments);

}  // namespace rpcgate::cli
