#pragma once

#include <doctest/doctest.h>

#include <string>
#include <string_view>

#include "codec/json.hpp"

namespace rpcgate::codec {

constexpr DepthLimit kDepth{16, 16};

inline Value decoded(const Codec& codec, std::string frame) {
  const Decoded result = codec.decode(std::move(frame), kDepth);
  REQUIRE_MESSAGE(!result.fault, result.fault->message);
  return result.message;
}

inline std::string encoded(const Codec& codec, const Value& value) {
  std::string out;
  codec.encode(value, out);
  return out;
}

inline void check_fault(const FaultRef& fault, Code code, std::string_view words) {
  REQUIRE(fault);
  CHECK(fault->code == code);
  CHECK_MESSAGE(fault->message.find(words) != std::string::npos, fault->message);
}

inline void check_unreadable(const Codec& codec, std::string frame, Code code, std::string_view words) {
  check_fault(codec.decode(std::move(frame), kDepth).fault, code, words);
}

inline void check_unwritable(const Codec& codec, const Value& value, Code code, std::string_view words) {
  std::string out = "before";
  check_fault(attempt([&] { return codec.encode(Value::array({value}), out), Value(); }).fault, code, words);
  CHECK(out == "before");
}

inline Value present(const std::optional<Value>& value) {
  REQUIRE(value.has_value());
  return value.value_or(Value());
}

}  // namespace rpcgate::codec
