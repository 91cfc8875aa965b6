#include "telemetry/traceparent.hpp"

#include <algorithm>

namespace rpcgate::telemetry {
namespace {

bool is_lower_hex(std::string_view text) {
  return text.find_first_not_of("0123456789abcdef") == std::string_view::npos;
}

bool is_trace_id(std::string_view text) {
  return is_lower_hex(text) && text.find_first_not_of('0') != std::string_view::npos;
}

std::string_view known_fields(std::string_view text) {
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

/// Whole entries are dropped from the end of a state that a server might refuse for its size.
std::string_view usable_tracestate(std::string_view state) {
  constexpr std::size_t kLongest = 4096;
  if (state.size() > kLongest) {
    const std::size_t comma = state.rfind(',', kLongest);
    state = state.substr(0, comma == std::string_view::npos ? 0 : comma);
  }
  const bool is_printable =
      std::ranges::all_of(state, [](char each) { return each == '\t' || (each >= ' ' && each <= '~'); });
  return is_printable ? state : std::string_view();
}

}  // namespace

TraceContext checked_trace(std::string_view parent, std::string_view state) {
  TraceContext trace{.parent = std::string(known_fields(parent))};
  if (trace.parent.empty()) return trace;
  if (!trace.parent.starts_with("00")) {
    const bool sampled = std::string_view("13579bdf").find(trace.parent.back()) != std::string_view::npos;
    trace.parent.replace(0, 2, "00").replace(trace.parent.size() - 2, 2, sampled ? "01" : "00");
  }
  trace.state = usable_tracestate(state);
  return trace;
}

TraceContext trace_in(const Value& meta) {
  if (!meta.defined()) return {};
  const auto [parent, state] = meta.pick("traceparent", "tracestate");
  return checked_trace(parent.text(), state.text());
}

}  // namespace rpcgate::telemetry
