#include "telemetry/traceparent.hpp"

namespace rpcgate::telemetry {
namespace {

bool is_lower_hex(std::string_view text) {
  return text.find_first_not_of("0123456789abcdef") == std::string_view::npos;
}

bool is_trace_id(std::string_view text) {
  return is_lower_hex(text) && text.find_first_not_of('0') != std::string_view::npos;
}

}  // namespace

std::string_view checked_traceparent(std::string_view text) {
  constexpr std::size_t kLength = 55;
  if (text.size() < kLength || text[2] != '-' || text[35] != '-' || text[52] != '-') return {};
  const std::string_view version = text.substr(0, 2);
  // Later versions may add fields after the four that are known.
  const bool has_valid_end = text.size() == kLength || (version != "00" && text[kLength] == '-');
  const bool valid = has_valid_end && is_lower_hex(version) && version != "ff" &&
                     is_trace_id(text.substr(3, 32)) && is_trace_id(text.substr(36, 16)) &&
                     is_lower_hex(text.substr(53, 2));
  return valid ? text.substr(0, kLength) : std::string_view();
}

std::string traceparent_in(const Value& meta) {
  return std::string(checked_traceparent(meta["traceparent"].text()));
}

}  // namespace rpcgate::telemetry
