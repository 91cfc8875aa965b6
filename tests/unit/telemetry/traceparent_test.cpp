#include "telemetry/traceparent.hpp"

#include <doctest/doctest.h>

namespace rpcgate::telemetry {
namespace {

constexpr std::string_view kTraceparent = "00-0123456789abcdef0123456789abcdef-fedcba9876543210-01";

std::string overwritten(std::size_t offset, std::string_view text) {
  return std::string(kTraceparent).replace(offset, text.size(), text);
}

std::string checked_traceparent(std::string_view text) { return checked_trace(text, "").parent; }
std::string traceparent_in(const Value& meta) { return trace_in(meta).parent; }

TEST_CASE("a valid traceparent passes unchanged") {
  CHECK(checked_traceparent(kTraceparent) == kTraceparent);
}

TEST_CASE("a later version becomes version 00, with only its sampled flag") {
  const std::string later = overwritten(0, "01");
  CHECK(checked_traceparent(later + "-more") == kTraceparent);
  CHECK(checked_traceparent(later.substr(0, 53) + "fe") == overwritten(53, "00"));
  CHECK(checked_traceparent(later + "more").empty());
}

TEST_CASE("a tracestate passes only with its parent, and only as a header can hold it") {
  CHECK(checked_trace(kTraceparent, "a=1,b=2").state == "a=1,b=2");
  CHECK(checked_trace("00", "a=1").state.empty());
  CHECK(checked_trace(kTraceparent, "a=1\r\nb: 2").state.empty());
  CHECK(checked_trace(kTraceparent, "a=1,b=" + std::string(5000, 'x')).state == "a=1");
}

TEST_CASE("a malformed traceparent is dropped") {
  for (const std::string& text :
       {std::string(), std::string(kTraceparent.substr(0, 54)), overwritten(55, "-more"),
        overwritten(0, "ff"), overwritten(0, "0g"), overwritten(2, "_"), overwritten(3, "A"),
        overwritten(3, std::string(32, '0')), overwritten(35, "0"), overwritten(36, std::string(16, '0')),
        overwritten(52, "0"), overwritten(53, "\r\n")}) {
    CAPTURE(text);
    CHECK(checked_traceparent(text).empty());
  }
}

TEST_CASE("a call's meta gives its traceparent only if that is a valid string") {
  CHECK(traceparent_in(Value::object({{"traceparent"_json, Value::string(kTraceparent)}})) == kTraceparent);
  CHECK(traceparent_in(Value::literal(R"({"traceparent":"00"})")).empty());
  CHECK(traceparent_in(Value::literal(R"({"traceparent":1})")).empty());
  CHECK(traceparent_in({}).empty());
}

}  // namespace
}  // namespace rpcgate::telemetry
